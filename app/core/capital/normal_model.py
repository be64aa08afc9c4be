"""Estimates of a percentile from normal observations whose variance, and perhaps whose mean, is not known.

This is the amber case of Frankland and others, "Difficult Risks and Capital Models", whose labels A1 to A10 are used
here. Each estimate is a distance from the sample's centre, and is the same toward either tail. In the formulas, z is
the standard normal quantile at `confidence`.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv, nctdtrit, ndtri, poch, stdtrit

from app.core.arrays import Floats
from app.core.solvers import peak_between, root_between
from app.errors import DomainError

Distance = Any
"""A float on the scale of the data, or an array with one for each simulated history."""

# The shape α of a prior is sought between these.
_LOWEST_LOG_ALPHA = math.log(0.05)
_HIGHEST_LOG_ALPHA = math.log(1e12)


class Interval(NamedTuple):
    """The limits of an interval for a percentile, as distances from the sample's centre toward the tail."""

    near: Distance
    far: Distance


@dataclass(frozen=True)
class Sample:
    """The summary of some observations from which every estimate follows.

    The observations 1 and 3 lie 1 either side of their mean, so their plug-in 97.5% point is 1.96 from it:

    >>> sample = Sample.of(np.array([1.0, 3.0]), known_mean=None)
    >>> float(sample.centre), float(sample.deviation), round(float(sample.plug_in(0.975)), 2)
    (2.0, 1.0, 1.96)
    """

    count: int
    centre: Distance
    """The known mean if `mean_known`, and otherwise the mean of the observations."""
    sum_of_squares: Distance
    """Σ(x − centre)²."""
    mean_known: bool

    @classmethod
    def of(cls, observations: Floats, known_mean: float | None) -> "Sample":
        """Summarise one history, or several at once as `[history, observation]`."""
        centre = observations.mean(axis=-1) if known_mean is None else np.float64(known_mean)
        sum_of_squares = np.square(observations - np.expand_dims(centre, -1)).sum(axis=-1)
        return cls(observations.shape[-1], centre, sum_of_squares, known_mean is not None)

    @property
    def degrees_of_freedom(self) -> int:
        return self.count if self.mean_known else self.count - 1

    @property
    def deviation(self) -> Distance:
        """The standard deviation s by the method of moments, or by maximum likelihood: its divisor is the count."""
        return np.sqrt(self.sum_of_squares / self.count)

    @property
    def variance_error(self) -> Distance:
        """The standard error of the maximum-likelihood variance, s²·√(2/n)."""
        return self.deviation**2 * math.sqrt(2 / self.count)

    def plug_in(self, confidence: float) -> Distance:
        """Return z·s, the percentile if the estimated parameters are exact (A1)."""
        return ndtri(confidence) * self.deviation

    def unbiased(self, confidence: float) -> Distance:
        """Return the estimate whose mean is the true percentile (A2 to A4).

        With ν degrees of freedom, the mean of √Σ(x − centre)² is σ·√2·Γ((ν+1)/2) / Γ(ν/2).
        """
        return ndtri(confidence) * np.sqrt(self.sum_of_squares / 2) / poch(self.degrees_of_freedom / 2, 0.5)

    def posterior(self, alpha: float = 0.0, beta: float = 0.0) -> "Belief":
        """Update an inverse gamma prior (α, β) on the variance, with a flat prior on a mean that is not known.

        The posterior has α + ν/2 and β + Σ(x − centre)²/2. With no prior, its intervals are the classical ones (A5 and
        A8). Ten observations about a known mean, with squares that add up to 4, add 5 to α and 2 to β:

        >>> Sample(10, 0.0, 4.0, mean_known=True).posterior(alpha=2.0, beta=1.0)
        Belief(alpha=7.0, beta=3.0, mean_variance_ratio=0.0)
        """
        return Belief(
            alpha=alpha + self.degrees_of_freedom / 2,
            beta=beta + self.sum_of_squares / 2,
            mean_variance_ratio=0.0 if self.mean_known else 1 / self.count,
        )


@dataclass(frozen=True)
class Belief:
    """A prior or a posterior: σ² is inverse gamma with shape α and scale β, and the mean is normal about the centre."""

    alpha: float
    beta: Distance
    mean_variance_ratio: float = 0.0
    """The variance of the mean, as a multiple of σ². It is 0 if the mean is known."""

    def best_estimate(self, confidence: float) -> Distance | None:
        """Return z·√(β / (α − 1)), the percentile at the mean of σ². It is None unless α > 1."""
        return ndtri(confidence) * np.sqrt(self.beta / (self.alpha - 1)) if self.alpha > 1 else None

    def high_estimate(self, confidence: float) -> Distance | None:
        """Return the percentile at the mean of σ² plus two of its standard deviations. It is None unless α > 2."""
        best = self.best_estimate(confidence)
        return best * math.sqrt(1 + 2 / math.sqrt(self.alpha - 2)) if best is not None and self.alpha > 2 else None

    def mean_estimate(self, confidence: float) -> Distance | None:
        """Return z·√β·Γ(α − ½) / Γ(α), the mean of the percentile itself (A6). It is None unless α > ½."""
        return ndtri(confidence) * np.sqrt(self.beta) / poch(self.alpha - 0.5, 0.5) if self.alpha > 0.5 else None

    def modal_estimate(self, confidence: float) -> Distance:
        """Return z·√(β / (α + ½)), the percentile at the most likely σ (A6)."""
        return ndtri(confidence) * np.sqrt(self.beta / (self.alpha + 0.5))

    def interval(self, confidence: float, level: float) -> Interval:
        """Return the interval that holds the percentile with probability `level`, with equal tails (A7)."""
        z = ndtri(confidence)
        tails = np.array([1 - level, 1 + level]) / 2
        if self.mean_variance_ratio:
            mean_deviation = math.sqrt(self.mean_variance_ratio)
            near, far = mean_deviation * nctdtrit(2 * self.alpha, z / mean_deviation, tails) / math.sqrt(self.alpha)
        else:
            far, near = z / np.sqrt(gammaincinv(self.alpha, tails))
        return Interval(near * np.sqrt(self.beta), far * np.sqrt(self.beta))

    def prediction(self, confidence: float) -> Distance:
        """Return the bound that the next observation passes with probability 1 − `confidence` (A10).

        That observation is Student's t with 2α degrees of freedom, scaled by √(β/α · (1 + `mean_variance_ratio`)).
        With one degree of freedom the 75% point of t is tan(π/4) = 1, and here the scale is √(2 / 0.5):

        >>> round(float(Belief(alpha=0.5, beta=2.0).prediction(0.75)), 6)
        2.0
        """
        return stdtrit(2 * self.alpha, confidence) * np.sqrt(self.beta / self.alpha * (1 + self.mean_variance_ratio))


@dataclass(eq=False)
class NoSuchPriorError(DomainError):
    """No inverse gamma distribution has a quantile that is so large a multiple of its mean."""

    multiple: float
    largest_multiple: float


def prior_from_median(median: float, percentile: float, level: float) -> Belief:
    """Fit the prior whose variance has this `median`, and the quantile `percentile` at `level`.

    `level` is at least 0.75, and `percentile` is between 1.0001 and a million times the median; there a prior always
    exists. With α = 1 the quantile at p is −β / ln p, so α = β = 1 is found again from two of its quantiles:

    >>> prior = prior_from_median(-1 / math.log(0.5), -1 / math.log(0.95), level=0.95)
    >>> round(prior.alpha, 9), round(prior.beta, 9)
    (1.0, 1.0)
    """

    def excess(log_alpha: float) -> float:
        gamma_median, gamma_quantile = gammaincinv(math.exp(log_alpha), np.array([0.5, 1 - level]))
        return math.log(gamma_median / gamma_quantile) - math.log(percentile / median)

    alpha = math.exp(root_between(excess, _LOWEST_LOG_ALPHA, _HIGHEST_LOG_ALPHA, xtol=1e-14))
    return Belief(alpha, median * float(gammaincinv(alpha, 0.5)))


def _quantile_over_mean(log_excess: float, level: float) -> float:
    """Return an inverse gamma's quantile at `level` as a multiple of its mean, for α = 1 + e^`log_excess`."""
    return math.exp(log_excess) / float(gammaincinv(1 + math.exp(log_excess), 1 - level))


def prior_from_mean(mean: float, percentile: float, level: float) -> Belief:
    """Fit the prior whose variance has this `mean`, and the higher quantile `percentile` at `level`.

    As α rises from 1, the quantile's multiple of the mean rises to a peak and then falls. So two priors fit, of which
    this is the one with the thinner tail; or none does, and `NoSuchPriorError` is raised.
    """
    peak, largest_multiple = peak_between(
        lambda log_excess: _quantile_over_mean(log_excess, level), -10, _HIGHEST_LOG_ALPHA, 1e-9
    )
    multiple = percentile / mean
    if multiple >= largest_multiple:
        raise NoSuchPriorError(multiple, largest_multiple)
    alpha_at_peak = 1 + math.exp(peak)
    log_excess = root_between(
        lambda trial: _quantile_over_mean(trial, level) - multiple,
        math.log(alpha_at_peak - 1),
        _HIGHEST_LOG_ALPHA,
        xtol=1e-14,
    )
    return Belief(1 + math.exp(log_excess), mean * math.exp(log_excess))
