"""Estimates of a percentile from normal observations whose parameters are not known: the paper's amber case.

Each is a distance from the sample's centre, the same toward either tail. Sums of squares may be arrays, one for each
simulated history.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaincinv, nctdtrit, ndtri, poch, stdtrit

from app.core.arrays import Floats

Distance = Any
"""A float, or an array of them."""


@dataclass(frozen=True)
class Sample:
    """`centre` is the mean, estimated unless `mean_known`, and `squares` is Σ(x − centre)²."""

    count: int
    centre: Distance
    squares: Distance
    mean_known: bool

    @classmethod
    def of(cls, observations: Floats, known_mean: float | None) -> "Sample":
        """The last axis runs over one history."""
        centre = observations.mean(axis=-1) if known_mean is None else np.float64(known_mean)
        squares = np.square(observations - np.expand_dims(centre, -1)).sum(axis=-1)
        return cls(observations.shape[-1], centre, squares, known_mean is not None)

    @property
    def freedom(self) -> int:
        return self.count - (not self.mean_known)

    @property
    def deviation(self) -> Distance:
        """By the method of moments, which is also maximum likelihood: the divisor is the count."""
        return np.sqrt(self.squares / self.count)

    def plug_in(self, confidence: float) -> Distance:
        """A1."""
        return ndtri(confidence) * self.deviation

    def unbiased(self, confidence: float) -> Distance:
        """A2 to A4. E√squares is σ·√2·Γ((ν+1)/2) / Γ(ν/2)."""
        return ndtri(confidence) * np.sqrt(self.squares / 2) / poch(self.freedom / 2, 0.5)

    @property
    def variance_error(self) -> Distance:
        """The standard error of the maximum-likelihood variance, σ²·√(2/n)."""
        return self.deviation**2 * math.sqrt(2 / self.count)

    def updated(self, alpha: float = 0.0, beta: float = 0.0) -> "Belief":
        """The posterior from an inverse gamma prior on the variance, and a flat one on a mean that is not known.

        With no prior, its intervals are the classical ones: A5 and A8.
        """
        return Belief(alpha + self.freedom / 2, beta + self.squares / 2, 0.0 if self.mean_known else 1 / self.count)


@dataclass(frozen=True)
class Belief:
    """σ² is inverse gamma (`alpha`, `beta`), and the mean is normal about the centre with variance `doubt`·σ²."""

    alpha: float
    beta: Distance
    doubt: float = 0.0

    def best_estimate(self, confidence: float) -> Distance | None:
        """The appendix's: the percentile at the mean of σ², which exists if α > 1."""
        return ndtri(confidence) * np.sqrt(self.beta / (self.alpha - 1)) if self.alpha > 1 else None

    def high_estimate(self, confidence: float) -> Distance | None:
        """The percentile at the mean of σ² plus two of its standard deviations, which exist if α > 2."""
        best = self.best_estimate(confidence)
        return best * math.sqrt(1 + 2 / math.sqrt(self.alpha - 2)) if best is not None and self.alpha > 2 else None

    def mean_estimate(self, confidence: float) -> Distance | None:
        """A6: the mean of the percentile itself."""
        return ndtri(confidence) * np.sqrt(self.beta) / poch(self.alpha - 0.5, 0.5) if self.alpha > 0.5 else None

    def modal_estimate(self, confidence: float) -> Distance:
        """A6: the percentile at the most likely σ."""
        return ndtri(confidence) * np.sqrt(self.beta / (self.alpha + 0.5))

    def interval(self, confidence: float, level: float) -> tuple[Distance, Distance]:
        """A7: the nearer and the further limit that hold the percentile with probability `level`, in equal tails."""
        z, tails = ndtri(confidence), np.array([1 - level, 1 + level]) / 2
        if self.doubt:
            spread = math.sqrt(self.doubt)
            near, far = spread * nctdtrit(2 * self.alpha, z / spread, tails) / math.sqrt(self.alpha)
        else:
            far, near = z / np.sqrt(gammaincinv(self.alpha, tails))
        return near * np.sqrt(self.beta), far * np.sqrt(self.beta)

    def prediction(self, confidence: float) -> Distance:
        """A10: the next observation is Student's t with 2α degrees of freedom."""
        return stdtrit(2 * self.alpha, confidence) * np.sqrt(self.beta / self.alpha * (1 + self.doubt))


_LOG_ALPHAS = (math.log(0.05), math.log(1e12))


def prior_from_median(median: float, percentile: float, level: float) -> Belief:
    """The inverse gamma with this median variance and this higher quantile at `level`. A `ValueError` if none."""

    def excess(log_alpha: float) -> float:
        half, tail = gammaincinv(math.exp(log_alpha), np.array([0.5, 1 - level]))
        return math.log(half / tail) - math.log(percentile / median)

    alpha = math.exp(brentq(excess, *_LOG_ALPHAS, xtol=1e-14))
    return Belief(alpha, median * float(gammaincinv(alpha, 0.5)))


def _quantile_over_mean(log_excess: float, level: float) -> float:
    """For α = 1 + e^`log_excess`."""
    return math.exp(log_excess) / float(gammaincinv(1 + math.exp(log_excess), 1 - level))


def widest_prior(level: float) -> tuple[float, float]:
    """The α at which an inverse gamma's quantile at `level` is the largest multiple of its mean, and that multiple."""
    found = minimize_scalar(
        lambda x: -_quantile_over_mean(x, level),
        bounds=(-10, _LOG_ALPHAS[1]),
        method="bounded",
        options={"xatol": 1e-9},
    )
    return 1 + math.exp(found.x), -float(found.fun)


def prior_from_mean(mean: float, percentile: float, level: float) -> Belief:
    """The same from the mean variance. Two priors fit, or none; this is the one with the thinner tail."""
    widest = math.log(widest_prior(level)[0] - 1)
    found = brentq(lambda x: _quantile_over_mean(x, level) - percentile / mean, widest, _LOG_ALPHAS[1], xtol=1e-14)
    return Belief(1 + math.exp(found), mean * math.exp(found))
