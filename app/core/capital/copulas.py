"""Stand-alone capitals pooled by simulation, under a copula and a distribution for each risk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtr

from app.core.aggregation import square_root
from app.core.arrays import Floats
from app.core.capital.percentiles import Percentile, tail_size

# Each replicate is a Sobol sequence, scrambled afresh. Their spread is the sampling error.
REPLICATES = 16
_BITS = 30


@dataclass(frozen=True)
class Pool:
    """Risks that alone would need `capitals` at the `confidence` level.

    A normal risk has a loss of mean 0, and capital in cash. A `lognormal` one guarantees its liability out of assets of
    median 1, in which its capital is invested too; they fall to liability / (liability + capital) at that level.
    """

    capitals: Floats
    liabilities: Floats
    lognormal: Sequence[bool]
    confidence: float

    def needs(self, normals: Floats) -> Floats:
        """`[risk, scenario]`: each risk's part of the opening capital that would just meet all the losses.

        That capital is spread over the risks in proportion to their stand-alone capitals. A high normal is bad.
        """
        severity = normals / ndtri(self.confidence)
        losses, growth = self.capitals[:, None] * severity, np.zeros(normals.shape[1])
        for at, (capital, liability) in enumerate(zip(self.capitals, self.liabilities, strict=True)):
            if self.lognormal[at] and capital:
                assets = np.exp(-np.log1p(capital / liability) * severity[at])
                losses[at] = liability * (1.0 - assets)
                growth += capital * assets
            else:
                growth += capital
        needs: Floats = losses * (self.capitals.sum() / growth)
        return needs


@dataclass(frozen=True)
class Pooled:
    total: float
    standard_error: float
    allocated: Floats
    allocation_standard_errors: Floats


def rounded_up(scenarios: int) -> int:
    """A Sobol sequence is even only in lengths that are powers of two."""
    return max(1 << (scenarios - 1).bit_length(), REPLICATES)


def _normals(correlation: Floats, degrees_of_freedom: float | None, scenarios: int, seed: int) -> Iterator[Floats]:
    """For each replicate, `[risk, scenario]`: standard normals under the Gaussian or the t copula."""
    from scipy.stats import qmc  # It takes most of a second to load, and nothing else needs it.

    root = square_root(correlation)
    for replicate in range(REPLICATES):
        sequence = qmc.Sobol(len(root) + 1, bits=_BITS, seed=np.random.default_rng([seed, replicate]))
        uniforms = sequence.random(scenarios // REPLICATES).T + 0.5 ** (_BITS + 1)
        normals = root @ ndtri(uniforms[:-1])
        if degrees_of_freedom is not None:
            half = degrees_of_freedom / 2
            students = normals / np.sqrt(gammaincinv(half, uniforms[-1]) / half)
            normals = np.copysign(ndtri(stdtr(degrees_of_freedom, -np.abs(students))), students)
        yield normals


def pooled(
    pools: Sequence[Pool], correlation: Floats, degrees_of_freedom: float | None, scenarios: int, seed: int
) -> list[Pooled]:
    """Each pool's capital on the same scenarios, allocated by the risks' mean needs in those around the percentile."""
    size = scenarios // REPLICATES
    totals, near = np.empty((len(pools), REPLICATES, size)), np.empty((len(pools), REPLICATES, len(correlation)))
    for replicate, normals in enumerate(_normals(correlation, degrees_of_freedom, scenarios, seed)):
        for at, pool in enumerate(pools):
            needs, tail = pool.needs(normals), tail_size(size, pool.confidence)
            totals[at, replicate] = needs.sum(axis=0)
            around = np.argsort(-totals[at, replicate], kind="stable")[tail - tail // 2 : tail + tail // 2 + 1]
            near[at, replicate] = needs[:, around].mean(axis=1)
    return [_combined(pool.confidence, own, shares) for pool, own, shares in zip(pools, totals, near, strict=True)]


def _combined(confidence: float, totals: Floats, near: Floats) -> Pooled:
    """From `totals[replicate, scenario]` and the risks' needs `near[replicate, risk]` the percentile."""
    total, shares = float(np.quantile(totals, confidence, method="hazen")), near.mean(axis=0)
    # The spread of the replicates' own percentiles is too small when each has few scenarios in its tail.
    by_count = Percentile.of(totals.ravel(), confidence).sparsity * (totals > total).mean(axis=1).std(ddof=1)
    spread = max(by_count, np.quantile(totals, confidence, axis=1, method="hazen").std(ddof=1))
    # Risks that offset each other exactly leave nothing to share out.
    scale = 0.0 if abs(shares.sum()) <= 1e-9 * np.abs(shares).sum() else total / shares.sum()
    errors = abs(scale) * near.std(axis=0, ddof=1) / np.sqrt(REPLICATES)
    return Pooled(total, float(spread / np.sqrt(REPLICATES)), scale * shares, errors)
