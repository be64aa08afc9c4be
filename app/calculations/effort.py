"""Estimates of a valuation's time on one core. They decide whether it is queued, and how it is cut into chunks.

An estimate depends on the request and its model points alone, never on the machine, so every worker makes the same
chunks, and totals do not depend on who did the work.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.calculations.portfolios.books import Block, BookBuilder
from app.calculations.portfolios.subsets import Subset
from app.core.margins.loading import LoadingMethod
from app.core.margins.methods import METHODS, Method
from app.core.policies.legs import LEG_COUNTS

# Work that is this quick even on the longest terms is not worth a closer look.
QUICK = 0.5
# Under a correlation matrix, a valuation is repeated until its Euler factors settle.
ROUNDS = 12
_SAMPLE_ROWS = 2000
# A run is cut into this many chunks, unless each would then take under the first of these times, or over the second.
_CHUNKS_WANTED, _SHORTEST_CHUNK, _LONGEST_CHUNK = 8, 0.04, 1.5


class _Costs(NamedTuple):
    """Nanoseconds for one leg of one policy, with one risk."""

    per_step: float
    per_step_and_restart: float = 0.0


_PER_POLICY, _BEST_ESTIMATE_PER_STEP, _LIFE_CAPITAL_PER_STEP = 1500.0, 1.5, 12.0
_LICAT_PER_STEP = 15.0
_COSTS = {
    Method.PROSPECTIVE: _Costs(2.0),
    Method.LICAT: _Costs(2.0),
    Method.IMPLICIT: _Costs(5.0),
    Method.EXPLICIT: _Costs(3.0, 0.7),
    Method.SIMPLE_MEAN: _Costs(4.0, 1.5),
    Method.LICAT_ALTERNATIVE: _Costs(8.0, 3.0),
    Method.FIRST_PRINCIPLES: _Costs(40.0, 5.0),
}


def revisions(cost_of_capital: float | None, years: float) -> float:
    """Give the number of revisions that a risk is expected to have in so many years."""
    return math.log1p(cost_of_capital or 0.0) * years


def contract_seconds(method: Method, cost_of_capital: float | None, steps: float, years: float) -> float:
    """Estimate one leg of one contract, with three risks. A method that loads rates starts again from every step."""
    if not isinstance(METHODS[method], LoadingMethod):
        return 1e-8 * steps
    expected = revisions(cost_of_capital, years)
    regimes = expected + 6 * math.sqrt(expected) + 10 if method is Method.FIRST_PRINCIPLES else 10
    return 1.5e-8 * regimes * steps * (1 + steps / 2)


def valuation_seconds(builder: BookBuilder, method: Method, run_off: bool) -> float:
    """Estimate one round of a portfolio's valuation."""
    costs, steps_per_year = _COSTS[method], builder.request.steps_per_year

    def nanoseconds(subset: Subset) -> float:
        policies, risks = subset.book.policies, len(subset.risks.parameter_risks)
        restarts = policies.steps / steps_per_year / 2 if run_off else 1.0
        # With few steps in a year, the work that is done once a year outweighs theirs.
        steps = policies.steps * (steps_per_year + 3) / steps_per_year
        per_step = _BEST_ESTIMATE_PER_STEP + risks * (costs.per_step + costs.per_step_and_restart * restarts)
        valuations = 1 + (subset.is_reinsured or (builder.has_treaties and builder.given.correlation is not None))
        return valuations * float((_legs(subset) * steps * per_step).sum())

    return _from_sample(builder, [(subset, nanoseconds(subset)) for subset in _sample(builder)])


def life_capital_seconds(builder: BookBuilder) -> float:
    costs = [(s, _LIFE_CAPITAL_PER_STEP * float((_legs(s) * s.book.policies.steps).sum())) for s in _sample(builder)]
    return _from_sample(builder, costs)


def licat_seconds(builder: BookBuilder) -> float:
    """Estimate both rounds, each of which builds the books."""
    costs = [(s, _LICAT_PER_STEP * float((_legs(s) * (s.book.policies.steps + 100)).sum())) for s in _sample(builder)]
    return _from_sample(builder, costs, per_policy=2 * _PER_POLICY)


def best_estimate_seconds(builder: BookBuilder) -> float:
    """Estimate one pass over books that have been built already."""
    costs = [
        (s, _BEST_ESTIMATE_PER_STEP * float((_legs(s) * (s.book.policies.steps + 100)).sum())) for s in _sample(builder)
    ]
    return _from_sample(builder, costs, per_policy=0.0)


def pieces_per_part(part_rows: Sequence[int], seconds: float, valuations: int = 1) -> list[int]:
    """Give the number of chunks to cut each part of a file into, for a valuation of so many `seconds`.

    A run of several such `valuations` cuts each into fewer, since small chunks leave their tiles half empty.
    """
    chunk_seconds = min(max(valuations * seconds / _CHUNKS_WANTED, _SHORTEST_CHUNK), _LONGEST_CHUNK)
    per_row = seconds / sum(part_rows)
    return [min(max(round(rows * per_row / chunk_seconds), 1), rows) for rows in part_rows]


def _legs(subset: Subset) -> np.ndarray:
    return LEG_COUNTS.take(subset.book.policies.shape.astype(np.int64))


def _sample(builder: BookBuilder) -> list[Subset]:
    """Give the books of evenly spaced rows from all through the file, without those that cannot be valued."""
    parts = builder.points.parts
    chosen = sorted({0, len(parts) // 2, len(parts) - 1})
    subsets = []
    for index in chosen:
        rows = builder.points.part(index).gather_every(-(-parts[index].rows * len(chosen) // _SAMPLE_ROWS))
        if isinstance(block := builder.block(rows, drops_unexplained=True), Block):
            subsets += block.subsets
    return subsets


def _from_sample(builder: BookBuilder, costs: list[tuple[Subset, float]], per_policy: float = _PER_POLICY) -> float:
    sampled = sum(len(subset.book.policies.steps) for subset, _ in costs)
    return builder.points.rows * (per_policy + sum(cost for _, cost in costs) / max(sampled, 1)) * 1e-9
