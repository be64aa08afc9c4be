"""Margin variables: the loadings on a decrement and on interest that stand for a regime's cost of capital.

The method is that of Manistre, "Looking at OSFI's Recent LICAT Guideline Through a Cost of Capital Lens". One linear
system in continuous time holds both its LICAT and its Solvency II model. With c the outgo per survivor, μ₀ the base
force of decrement and π the cost of capital,

    dV  = (δ + μ₀)·V  − c₀        the best estimate, at the valuation rate δ
    dM  = (r + μ₀)·M  − π·(V₁ − V₀ − (1−α)·M)        the margin, at the rate r
    dV₀ = (ρ + μ₀)·V₀ − c₀        and V₁ likewise, on the shocked force μ₁ = μ₀ + Δμ, both at the capital rate ρ

LICAT has δ = r, and α = 1 as Manistre gives it. Solvency II has δ = ρ = r + θ, for the liquidity premium θ. The dual
variables (p, m, p₀, p₁) are the weights that today's value puts on these four values at a later date. Coefficients are
constant within a month, so each month is solved exactly by a matrix exponential.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app.core.arrays import Floats
from app.core.solvers import root_between

MONTHS = 12
# A rate of 1 is an infinite force. This finite one leaves nobody after a day.
MAX_FORCE = 1e4
# The places of V, M, V₀ and V₁ in the system, and so of their weights p, m, p₀ and p₁.
BEST_ESTIMATE, MARGIN, UNSHOCKED, SHOCKED = range(4)
_VALUES = 4
# Cash flows are paid on V, V₀ and V₁, but not on the margin.
_PAYS_CASH_FLOWS = np.array([1.0, 0.0, 1.0, 1.0])
_ALPHA_STEPS = 1_000_000


@dataclass(frozen=True)
class Forces:
    """The coefficients of the system. Each array holds a yearly force for each month."""

    base: Floats
    """μ₀, the best-estimate force of decrement."""
    shocked: Floats
    """μ₁, the shocked force of decrement."""
    valuation_interest: Floats
    """δ, which discounts the best estimate."""
    margin_interest: Floats
    """r, which discounts the margin."""
    capital_interest: Floats
    """ρ, which discounts the two values whose difference is the capital."""
    cost_of_capital: float
    """π, as a force."""
    alpha: float
    """The margin after a shock, as a share of the margin before it."""

    @property
    def shock(self) -> Floats:
        """Δμ = μ₁ − μ₀."""
        return self.shocked - self.base

    def generators(self, decay: Floats | float = 0.0) -> Floats:
        """Return each month's matrix A in dx = x·A dt, where x is the row of dual variables.

        All four variables decay at δ + μ₀ and at any other decrement. That common force is left out, so that their
        ratios survive where they would underflow; give it as `decay` to have the variables in full.
        """
        valuation, cost = self.valuation_interest, self.cost_of_capital
        matrix = np.zeros((len(self.base), _VALUES, _VALUES))
        matrix[:, BEST_ESTIMATE, BEST_ESTIMATE] = -decay
        matrix[:, MARGIN, MARGIN] = valuation - self.margin_interest - cost * (1.0 - self.alpha) - decay
        matrix[:, UNSHOCKED, UNSHOCKED] = valuation - self.capital_interest - decay
        matrix[:, SHOCKED, SHOCKED] = valuation - self.capital_interest - self.shock - decay
        matrix[:, MARGIN, UNSHOCKED] = -cost
        matrix[:, MARGIN, SHOCKED] = cost
        return matrix

    def initial_weights(self, total_balance_sheet: bool) -> Floats:
        """Return the dual variables at time 0. The fair value is V + M, and with capital it is V + αM − V₀ + V₁."""
        return np.array([1.0, self.alpha, -1.0, 1.0] if total_balance_sheet else [1.0, 1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Variables:
    """The margin variables at time 0 and at each month end.

    The ratios and the loaded forces are NaN once the total discount factor has reached zero. A force is that of the
    month just ended, or at time 0 that of the first month.
    """

    dual: Floats
    """The weights p, m, p₀ and p₁, as `[month, BEST_ESTIMATE or MARGIN or UNSHOCKED or SHOCKED]`."""
    discount_factor: Floats
    """pᵀ = p + p₀ + p₁, the total discount factor for interest and the decrement."""
    beta: Floats
    """β = p₁ / pᵀ, the weight on the shock."""
    gamma: Floats
    """γ = (p₀ + p₁) / pᵀ, the weight on the capital rate."""
    omega: Floats
    """ω = m / pᵀ, the weight on the margin."""
    loaded_decrement: Floats
    """μ₀ + β·Δμ."""
    loaded_interest: Floats
    """δ + γ·(ρ − δ)."""
    discount_factor_zero_at: float | None
    """The time in years at which the total discount factor reaches zero, if it does."""
    first_negative_year: int | None
    """The first year, counted from 1, in which the loaded decrement is below zero."""


def _transitions(generators: Floats, years: float = 1 / MONTHS) -> Floats:
    """Return e^(A·years) for each month's generator A. Months with the same generator share one exponential."""
    from scipy.linalg import expm  # It is slow to import, and few requests need it.

    distinct, index_by_month = np.unique(generators, axis=0, return_inverse=True)
    transitions: Floats = expm(distinct * years)[index_by_month.ravel()] if len(distinct) else distinct
    return transitions


def _carry_forward(initial: Floats, transitions: Floats) -> Floats:
    """Multiply the row `initial` by each month's transition in turn, and return it at time 0 and each month end."""
    path = np.empty((len(transitions) + 1, len(initial)))
    path[0] = initial
    for month, transition in enumerate(transitions):
        path[month + 1] = (path[month, :, None] * transition).sum(axis=0)
    return path


def _time_of_zero(relative_dual: Floats, generators: Floats, month: int) -> float:
    """Return the time in years at which the total discount factor passes through zero, which it does in `month`."""

    def total_after(years: float) -> float:
        weights = _carry_forward(relative_dual[month], _transitions(generators[month : month + 1], years))[-1]
        return float((weights * _PAYS_CASH_FLOWS).sum())

    return month / MONTHS + root_between(total_after, 0.0, 1 / MONTHS, xtol=1e-13)


def margin_variables(forces: Forces, total_balance_sheet: bool = False) -> Variables:
    """Solve the linear dual system, and take the margin variables as its ratios.

    They load the fair value; or, with `total_balance_sheet`, the fair value plus the capital.

    With one rate of interest, no shock and α = 1, the equation for β is dβ = π dt. So after a year β is π:

    >>> decrement, interest = np.full(12, 0.01), np.full(12, 0.04)
    >>> forces = Forces(decrement, decrement, interest, interest, interest, cost_of_capital=0.06, alpha=1.0)
    >>> round(float(margin_variables(forces).beta[12]), 12)
    0.06
    """
    generators = forces.generators()
    relative_dual = _carry_forward(forces.initial_weights(total_balance_sheet), _transitions(generators))
    total = (relative_dual * _PAYS_CASH_FLOWS).sum(axis=1)
    still_positive = np.minimum.accumulate(total) > 0.0
    time_of_zero = None
    if not still_positive.all() and np.isfinite(total).all():
        time_of_zero = _time_of_zero(relative_dual, generators, int(still_positive.argmin()) - 1)

    ratios = relative_dual / np.where(still_positive, total, np.nan)[:, None]
    beta = ratios[:, SHOCKED]
    gamma = ratios[:, UNSHOCKED] + ratios[:, SHOCKED]
    month_ended = np.maximum(np.arange(len(total)) - 1, 0)
    loaded = forces.base[month_ended] + beta * forces.shock[month_ended]
    loaded_at_month_start = forces.base + beta[:-1] * forces.shock
    negative = np.fmin(loaded[1:], loaded_at_month_start) < -1e-13
    decay = np.exp(-np.concatenate(([0.0], np.cumsum(forces.valuation_interest + forces.base))) / MONTHS)
    capital_spread = forces.capital_interest - forces.valuation_interest
    return Variables(
        dual=relative_dual * decay[:, None],
        discount_factor=total * decay,
        beta=beta,
        gamma=gamma,
        omega=ratios[:, MARGIN],
        loaded_decrement=loaded,
        loaded_interest=forces.valuation_interest[month_ended] + gamma * capital_spread[month_ended],
        discount_factor_zero_at=time_of_zero,
        first_negative_year=int(negative.argmax()) // MONTHS + 1 if negative.any() else None,
    )


class LinearVariables(NamedTuple):
    """The short-term approximations to β and γ, at time 0 and at each month end."""

    beta: Floats
    gamma: Floats


def linear_approximation(forces: Forces) -> LinearVariables:
    """Solve LICAT's equations for β and γ without their quadratic terms, from β = γ = 0.

    They are dβ = π − πγ + β·(r − ρ − Δμ − π·(1−α)) and dγ = γ·(r − ρ) − β·Δμ.
    """
    constant, beta, gamma = range(3)
    spread = forces.margin_interest - forces.capital_interest
    matrix = np.zeros((len(forces.base), 3, 3))
    matrix[:, constant, beta] = forces.cost_of_capital
    matrix[:, beta, beta] = spread - forces.shock - forces.cost_of_capital * (1.0 - forces.alpha)
    matrix[:, gamma, beta] = -forces.cost_of_capital
    matrix[:, beta, gamma] = -forces.shock
    matrix[:, gamma, gamma] = spread
    path = _carry_forward(np.array([1.0, 0.0, 0.0]), _transitions(matrix))
    return LinearVariables(path[:, beta], path[:, gamma])


def largest_alpha(forces: Forces) -> float | None:
    """Return the largest α up to 1, to a millionth, at which the loaded decrement is never negative; or None."""

    def never_negative(alpha: float) -> bool:
        return margin_variables(replace(forces, alpha=alpha)).first_negative_year is None

    if never_negative(1.0):
        return 1.0
    if not never_negative(0.0):
        return None
    low, high = 0, _ALPHA_STEPS
    while high - low > 1:
        middle = (low + high) // 2
        if never_negative(middle / _ALPHA_STEPS):
            low = middle
        else:
            high = middle
    return low / _ALPHA_STEPS


@dataclass(frozen=True)
class ContinuousContract:
    """A contract whose amounts are paid continuously, and its benefits at the moment of claim. Arrays are by month."""

    benefit: Floats
    """The benefit on the decrement that is shocked."""
    other_outgo: Floats
    """All other outgo less premiums, as a yearly amount. It includes the claims on `other_decrement`."""
    other_decrement: Floats
    """The yearly force of any decrement that is not shocked."""
    maturity_benefit: float


class ProjectedValues(NamedTuple):
    """A contract's values at time 0, for one policy."""

    best_estimate: float
    margin: float
    capital: float


def _full_generators(forces: Forces, contract: ContinuousContract, integrals: int) -> Floats:
    """Return the generators with their common decay, and with empty places for some `integrals` after the values."""
    size = _VALUES + integrals
    matrix = np.zeros((len(forces.base), size, size))
    decay = forces.valuation_interest + forces.base + contract.other_decrement
    matrix[:, :_VALUES, :_VALUES] = forces.generators(decay)
    return matrix


def by_projecting_capital(forces: Forces, contract: ContinuousContract) -> ProjectedValues:
    """Value a contract by running the equations for V, M, V₀ and V₁ back from maturity.

    Take a year's cover of 100 at no interest, with a base force of 0 and a shocked force of ln 2. The shock would take
    half the lives, so the capital is 50. It runs off as 100·(1 − 2^−t), and costs 6% × 100 × (1 − 0.5 / ln 2) = 1.672:

    >>> zero = np.zeros(12)
    >>> forces = Forces(zero, np.full(12, np.log(2)), zero, zero, zero, cost_of_capital=0.06, alpha=1.0)
    >>> values = by_projecting_capital(forces, ContinuousContract(np.full(12, 100.0), zero, zero, 0.0))
    >>> round(values.capital, 3), round(values.margin, 3)
    (50.0, 1.672)
    """
    payments = _VALUES
    matrix = _full_generators(forces, contract, integrals=1)
    matrix[:, (BEST_ESTIMATE, UNSHOCKED), payments] = (forces.base * contract.benefit + contract.other_outgo)[:, None]
    matrix[:, SHOCKED, payments] = forces.shocked * contract.benefit + contract.other_outgo
    values = np.append(contract.maturity_benefit * _PAYS_CASH_FLOWS, 1.0)
    for transition in _transitions(matrix)[::-1]:
        values = (transition * values).sum(axis=1)
    best_estimate, margin, unshocked, shocked = values[:_VALUES].tolist()
    return ProjectedValues(best_estimate, margin, capital=shocked - unshocked - (1.0 - forces.alpha) * margin)


def by_loaded_assumptions(forces: Forces, contract: ContinuousContract, total_balance_sheet: bool) -> float:
    """Value a contract by discounting on the loaded rates, with no capital projected.

    The value is ∫ pᵀ·((μ₀ + βΔμ)·benefit + other outgo) dt + pᵀ(T)·maturity benefit. pᵀ and pᵀβ are integrated over
    each month first, so it holds also where pᵀ passes through zero.

    The example of `by_projecting_capital` has a best estimate of 0, so its fair value is its margin:

    >>> zero = np.zeros(12)
    >>> forces = Forces(zero, np.full(12, np.log(2)), zero, zero, zero, cost_of_capital=0.06, alpha=1.0)
    >>> contract = ContinuousContract(np.full(12, 100.0), zero, zero, 0.0)
    >>> round(by_loaded_assumptions(forces, contract, total_balance_sheet=False), 3)
    1.672
    """
    total_integral, shocked_integral = _VALUES, _VALUES + 1
    matrix = _full_generators(forces, contract, integrals=2)
    matrix[:, :_VALUES, total_integral] = _PAYS_CASH_FLOWS
    matrix[:, SHOCKED, shocked_integral] = 1.0
    transitions = _transitions(matrix)
    dual = _carry_forward(forces.initial_weights(total_balance_sheet), transitions[:, :_VALUES, :_VALUES])
    exposure, shocked_exposure = (dual[:-1, :, None] * transitions[:, :_VALUES, _VALUES:]).sum(axis=1).T
    claims = (forces.base * exposure + forces.shock * shocked_exposure) * contract.benefit
    maturities = (dual[-1] * _PAYS_CASH_FLOWS).sum() * contract.maturity_benefit
    return float((claims + exposure * contract.other_outgo).sum() + maturities)
