"""Bounds that hold whichever family the observations come from: the paper's red case.

Within a family of fixed shape, (next observation − centre) / deviation has one distribution whatever the true mean and
variance are. So a multiple of the deviation, found once by simulation, holds for them all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from app.core.arrays import Floats
from app.core.capital.families import Family, Shape
from app.core.capital.normal_model import Sample

MAX_DRAWS = 20_000_000
_MAX_TRIALS, _BLOCK_DRAWS = 100_000, 1 << 20


@dataclass(frozen=True)
class Multiples:
    """Of the sample's deviation, toward the upper tail: the prediction bound (R8) and the percentile's interval (R5).

    `error` is the standard error in the chance of exceeding the bound, as a share of that chance. The bound is set two
    such errors on the safe side.
    """

    prediction: float
    near: float
    far: float
    error: float


def histories(family: Family, count: int, trials: int, generator: np.random.Generator) -> Iterator[Floats]:
    """`[trial, observation]`, in blocks."""
    size = max(_BLOCK_DRAWS // count, 1)
    return (family.draw(generator, (min(size, trials - done), count)) for done in range(0, trials, size))


def trials_for(count: int) -> int:
    """Long histories differ little from each other, so fewer will do."""
    return min(MAX_DRAWS // count, _MAX_TRIALS)


def multiples(family: Family, count: int, mean_known: bool, confidence: float, level: float, seed: int) -> Multiples:
    if family.shape is Shape.NORMAL:
        exact = Sample(count, 0.0, float(count), mean_known).updated()
        return Multiples(exact.prediction(confidence), *exact.interval(confidence, level), error=0.0)
    drawn = histories(family, count, trials_for(count), np.random.default_rng([seed, 0]))
    samples = [Sample.of(block, 0.0 if mean_known else None) for block in drawn]
    deviations = np.concatenate([sample.deviation for sample in samples])
    centres = 0.0 if mean_known else np.concatenate([sample.centre for sample in samples])

    def exceedance(multiple: float) -> tuple[float, float]:
        """Given a history, the chance is known exactly, so only histories add noise."""
        chances = family.beyond(centres + multiple * deviations)
        return float(chances.mean()), float(chances.std(ddof=1)) / math.sqrt(len(chances))

    def excess(multiple: float) -> float:
        chance, error = exceedance(multiple)
        return math.log(max(chance + 2 * error, 1e-300) / (1 - confidence))

    low, high = -1.0, 2 * abs(family.percentile(confidence)) + 1.0
    while excess(high) > 0:
        low, high = high, 4 * high
    bound = float(brentq(excess, low, high, rtol=1e-9))
    chance, error = exceedance(bound)
    near, far = np.quantile((family.percentile(confidence) - centres) / deviations, [(1 - level) / 2, (1 + level) / 2])
    return Multiples(bound, float(near), float(far), error / chance)
