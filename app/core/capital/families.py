"""Families of distributions of fixed shape, each with mean 0 and variance 1, for a robustness set."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy import special

from app.core.arrays import Floats

_LOGISTIC, _LAPLACE, _GUMBEL, _UNIFORM = math.sqrt(3) / math.pi, math.sqrt(0.5), math.sqrt(6) / math.pi, math.sqrt(3)


class Shape(StrEnum):
    """`gumbel` has its long tail upward, and `reflected_gumbel` downward."""

    NORMAL = "normal"
    STUDENT_T = "student_t"
    LOGISTIC = "logistic"
    LAPLACE = "laplace"
    UNIFORM = "uniform"
    GUMBEL = "gumbel"
    REFLECTED_GUMBEL = "reflected_gumbel"


_MIRRORS = {Shape.GUMBEL: Shape.REFLECTED_GUMBEL, Shape.REFLECTED_GUMBEL: Shape.GUMBEL}


@dataclass(frozen=True)
class Family:
    """`freedom` is for Student's t, and is over 2."""

    shape: Shape
    freedom: float = math.inf

    @property
    def name(self) -> str:
        return f"student_t({self.freedom:g})" if self.shape is Shape.STUDENT_T else self.shape.value

    def facing(self, side: int) -> "Family":
        """The family of `side`·X, whose upper tail is this one's upper (1) or lower (−1)."""
        return Family(_MIRRORS[self.shape]) if side < 0 and self.shape in _MIRRORS else self

    @property
    def _student_scale(self) -> float:
        return math.sqrt(1 - 2 / self.freedom)

    def beyond(self, x: Floats) -> Floats:
        """P(X > x)."""
        chance: Floats
        with np.errstate(over="ignore"):
            match self.shape:
                case Shape.NORMAL:
                    chance = special.ndtr(-x)
                case Shape.STUDENT_T:
                    chance = special.stdtr(self.freedom, -x / self._student_scale)
                case Shape.LOGISTIC:
                    chance = special.expit(-x / _LOGISTIC)
                case Shape.LAPLACE:
                    tail = np.exp(-np.abs(x) / _LAPLACE) / 2
                    chance = np.where(x > 0, tail, 1 - tail)
                case Shape.UNIFORM:
                    chance = np.clip(0.5 - x / (2 * _UNIFORM), 0.0, 1.0)
                case Shape.GUMBEL:
                    chance = -np.expm1(-np.exp(-x / _GUMBEL - np.euler_gamma))
                case Shape.REFLECTED_GUMBEL:
                    chance = np.exp(-np.exp(x / _GUMBEL - np.euler_gamma))
        return chance

    def percentile(self, confidence: float) -> float:
        """For a `confidence` of a half or more."""
        match self.shape:
            case Shape.NORMAL:
                return float(special.ndtri(confidence))
            case Shape.STUDENT_T:
                return self._student_scale * float(special.stdtrit(self.freedom, confidence))
            case Shape.LOGISTIC:
                return _LOGISTIC * float(special.logit(confidence))
            case Shape.LAPLACE:
                return -_LAPLACE * math.log(2 * (1 - confidence))
            case Shape.UNIFORM:
                return _UNIFORM * (2 * confidence - 1)
            case Shape.GUMBEL:
                return -_GUMBEL * (math.log(-math.log(confidence)) + np.euler_gamma)
            case Shape.REFLECTED_GUMBEL:
                return _GUMBEL * (math.log(-math.log1p(-confidence)) + np.euler_gamma)

    def draw(self, generator: np.random.Generator, size: tuple[int, int]) -> Floats:
        match self.shape:
            case Shape.NORMAL:
                return generator.standard_normal(size)
            case Shape.STUDENT_T:
                return self._student_scale * generator.standard_t(self.freedom, size)
            case Shape.LOGISTIC:
                return generator.logistic(0.0, _LOGISTIC, size)
            case Shape.LAPLACE:
                return generator.laplace(0.0, _LAPLACE, size)
            case Shape.UNIFORM:
                return generator.uniform(-_UNIFORM, _UNIFORM, size)
            case Shape.GUMBEL:
                return generator.gumbel(-_GUMBEL * np.euler_gamma, _GUMBEL, size)
            case Shape.REFLECTED_GUMBEL:
                return -Family(Shape.GUMBEL).draw(generator, size)

    def distance(self, standardised: Floats) -> Floats:
        """Kolmogorov and Smirnov's, from observations in rising order along the last axis."""
        count = standardised.shape[-1]
        gaps: Floats = (
            np.abs(1 - self.beyond(standardised) - (np.arange(count) + 0.5) / count).max(axis=-1) + 0.5 / count
        )
        return gaps
