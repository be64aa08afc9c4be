"""How often the next observation really passes each method's stress, over many simulated histories."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from app.core.arrays import Floats
from app.core.capital.families import Family
from app.core.capital.normal_model import Belief, Distance, Sample
from app.core.capital.robustness import histories


class Estimator(StrEnum):
    """The ways to set a stress."""

    PLUG_IN = "plug_in"
    MAXIMUM_LIKELIHOOD = "maximum_likelihood"
    UNBIASED = "unbiased"
    CONFIDENCE_INTERVAL = "confidence_interval"
    PREDICTION_INTERVAL = "prediction_interval"
    BAYESIAN = "bayesian"
    BAYESIAN_PREDICTION = "bayesian_prediction"
    BEST_FIT = "best_fit"
    ROBUST = "robust"


@dataclass(frozen=True)
class Estimators:
    """Every method, toward the upper tail. `robust` is the multiple that holds in all of `families`."""

    confidence: float
    level: float
    prior: Belief | None
    families: Sequence[Family]
    robust: float | None

    def distances(self, sample: Sample, observations: Floats | None) -> dict[Estimator, Distance]:
        """From the sample's centre, by each method that there are the means for."""
        classical, confidence = sample.updated(), self.confidence
        found = {
            Estimator.PLUG_IN: sample.plug_in(confidence),
            Estimator.UNBIASED: sample.unbiased(confidence),
            Estimator.CONFIDENCE_INTERVAL: classical.interval(confidence, self.level)[1],
            Estimator.PREDICTION_INTERVAL: classical.prediction(confidence),
        }
        if self.prior is not None:
            posterior = sample.updated(self.prior.alpha, self.prior.beta)
            found[Estimator.BAYESIAN] = posterior.best_estimate(confidence)
            found[Estimator.BAYESIAN_PREDICTION] = posterior.prediction(confidence)
        if self.robust is not None:
            if observations is not None:
                percentiles = np.array([family.percentile(confidence) for family in self.families])
                best = self.misfits(sample, observations).argmin(axis=0)
                found[Estimator.BEST_FIT] = percentiles[best] * sample.deviation
            found[Estimator.ROBUST] = self.robust * sample.deviation
        return {method: distance for method, distance in found.items() if distance is not None}

    def misfits(self, sample: Sample, observations: Floats) -> Floats:
        """R1: each family's Kolmogorov–Smirnov distance, when it is given the sample's moments."""
        centre, deviation = np.expand_dims(sample.centre, -1), np.expand_dims(sample.deviation, -1)
        standardised = (np.sort(observations, axis=-1) - centre) / deviation
        return np.array([family.distance(standardised) for family in self.families])


@dataclass(frozen=True)
class Rate:
    rate: float
    """A probability, as the mean over the simulated histories."""
    standard_error: float
    """From the sampling of histories."""

    @classmethod
    def of(cls, blocks: Sequence[Floats]) -> "Rate":
        chances = np.concatenate(blocks)
        return cls(float(chances.mean()), float(chances.std(ddof=1)) / math.sqrt(len(chances)))


def back_test(
    estimators: Estimators, truth: Family, spread: float | Belief, like: Sample, trials: int, seed: int
) -> tuple[dict[Estimator, Rate], Rate]:
    """Each method's exceedance rate, and how often the normal confidence interval holds the true percentile.

    Histories are as long as the sample `like`. Their standard deviation is `spread`, or is drawn from it. A history's
    chance of being exceeded is taken from the truth itself, which has the mean of a drawn observation and less noise.
    """
    generator = np.random.default_rng([seed, 1])
    chances: dict[Estimator, list[Floats]] = {}
    covered = []
    for standard in histories(truth, like.count, trials, generator):
        if isinstance(spread, Belief):
            sigma = np.sqrt(spread.beta / np.maximum(generator.gamma(spread.alpha, size=len(standard)), 1e-200))
        else:
            sigma = np.full(len(standard), spread)
        observations = sigma[:, None] * standard
        sample = Sample.of(observations, 0.0 if like.mean_known else None)
        for method, distance in estimators.distances(sample, observations).items():
            chances.setdefault(method, []).append(truth.beyond((sample.centre + distance) / sigma))
        near, far = sample.updated().interval(estimators.confidence, estimators.level)
        true = sigma * truth.percentile(estimators.confidence) - sample.centre
        covered.append(((near <= true) & (true <= far)).astype(np.float64))
    return {method: Rate.of(blocks) for method, blocks in chances.items()}, Rate.of(covered)
