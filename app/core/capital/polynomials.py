"""Proxy functions: polynomials of degree one or two in the risk drivers, fitted by least squares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations

import numpy as np

from app.core.arrays import Floats

# Past this condition number of the scaled design, fewer than about six digits of a coefficient would be right.
_SINGULAR = 1e10
_ROUNDING = 64 * np.finfo(float).eps
Term = tuple[int, ...]


class Form(StrEnum):
    """The terms of a proxy, beside its constant."""

    LINEAR = "linear"
    SEPARABLE_QUADRATIC = "separable_quadratic"
    CROSS_TERMS = "cross_terms"

    def terms(self, drivers: int) -> list[Term]:
        """Each is the drivers that it multiplies."""
        terms: list[Term] = [(), *((at,) for at in range(drivers))]
        terms += [(at, at) for at in range(drivers)] if self is not Form.LINEAR else []
        return terms + (list(combinations(range(drivers), 2)) if self is Form.CROSS_TERMS else [])


class UnderdeterminedError(ValueError):
    """The fitting points cannot tell these `terms` apart."""

    def __init__(self, terms: list[Term]) -> None:
        self.terms = terms


@dataclass(frozen=True)
class Polynomial:
    """constant + Σ linear[i]·dᵢ + Σ quadratic[i, j]·dᵢ·dⱼ over i ≤ j, where d is each driver less its `centre`."""

    centre: Floats
    constant: float
    linear: Floats
    quadratic: Floats

    def __call__(self, scenarios: Floats) -> Floats:
        moves = scenarios - self.centre[:, None]
        values: Floats = self.constant + self.linear @ moves
        if self.quadratic.any():
            values += np.einsum("is,is->s", self.quadratic @ moves, moves)
        return values

    def coefficients(self, form: Form) -> Iterator[tuple[Term, float]]:
        by_degree = (np.array(self.constant), self.linear, self.quadratic)
        return ((term, float(by_degree[len(term)][term])) for term in form.terms(len(self.centre)))


@dataclass(frozen=True)
class Fit:
    """`residuals` are the proxy less the truth at the fitting points, and `leverages` each one's pull on the fit."""

    polynomial: Polynomial
    residuals: Floats
    leverages: Floats
    condition: float

    def left_out_residuals(self) -> Floats | None:
        """What each point's residual would be in a fit without it; None if some point cannot be spared."""
        return self.residuals / (1.0 - self.leverages) if self.leverages.max() < 1.0 - 1e-7 else None


def fit(points: Floats, values: Floats, form: Form, centre: Floats) -> Fit:
    """Ordinary least squares on `points[driver, point]`.

    Each driver is first brought to the range −1 to 1, so that an index in thousands and a rate in millionths are
    alike to the solver.
    """
    count, terms = len(points), form.terms(len(points))
    low, high = points.min(axis=1), points.max(axis=1)
    middle, scale = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
    scaled = (points - middle[:, None]) / scale[:, None]
    design = np.array([scaled[list(term)].prod(axis=0) for term in terms]).T
    left, singular, right = np.linalg.svd(design, full_matrices=len(values) < len(terms))
    if (rank := int((singular > singular[0] / _SINGULAR).sum())) < len(terms):
        tangled = np.abs(right[rank:]).max(axis=0) > 1e-6
        raise UnderdeterminedError([term for term, own in zip(terms, tangled, strict=True) if own])
    level = float(values.mean())
    weights = right.T @ (left.T @ (values - level) / singular)
    # Rounding alone gives an absent term a weight, which a driver of tiny range would magnify into a coefficient.
    weights[np.abs(weights) < _ROUNDING * np.abs(values).max()] = 0.0

    linear, quadratic = weights[1 : count + 1] / scale, np.zeros((count, count))
    for (i, j), weight in zip(terms[count + 1 :], weights[count + 1 :], strict=True):
        quadratic[i, j] = weight / (scale[i] * scale[j])
    about_middle = Polynomial(middle, level + float(weights[0]), linear, quadratic)
    slopes = linear + (quadratic + quadratic.T) @ (centre - middle)
    polynomial = Polynomial(centre, float(about_middle(centre[:, None])[0]), slopes, quadratic)
    return Fit(polynomial, design @ weights - (values - level), (left * left).sum(axis=1), singular[0] / singular[-1])


def added(parts: Sequence[tuple[float, Sequence[int], Polynomial]], centre: Floats) -> Polynomial:
    """The sum of polynomials about one centre, each with its sign and the places of its drivers, in rising order."""
    constant, linear, quadratic = 0.0, np.zeros(len(centre)), np.zeros((len(centre), len(centre)))
    for sign, places, part in parts:
        constant += sign * part.constant
        linear[list(places)] += sign * part.linear
        quadratic[np.ix_(places, places)] += sign * part.quadratic
    return Polynomial(centre, constant, linear, quadratic)
