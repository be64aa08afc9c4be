"""The arrays in which one tile after another is valued. Every element is one number for each lane."""

from typing import NamedTuple

from app.core.findings import Finding
from app.core.lanes import LaneArray, lane_arrays
from app.core.margins.first_principles import MAX_REGIMES
from app.core.risks import DECREMENTS

# The ways to a margin, as kernels name them. LICAT is `PROSPECTIVE`, with capital measured at a prescribed rate.
NO_MARGIN, IMPLICIT, PROSPECTIVE, LICAT, EXPLICIT, SIMPLE_MEAN, FIRST_PRINCIPLES, LICAT_ALTERNATIVE = range(8)
RECORD_LENGTH, STATE_LENGTH, COEFFICIENT_COUNT = 6, 5, 19


class Margins(NamedTuple):
    """What is settled and found for the policies of a tile."""

    alphas: LaneArray
    """By risk."""
    expense_relative: LaneArray
    """By risk: the relative part of its shock to expenses, on the side taken. It is 0 for a risk to a decrement."""
    expense_absolute: LaneArray
    """By risk: the absolute part of the same."""
    fair_value: LaneArray
    """By leg and projection year, per survivor, with the margin started afresh in that year."""
    capital: LaneArray
    """By risk, leg and projection year, likewise."""
    records: LaneArray
    """By decrement, and then by risk for its shocked world: what has been seen of one leg's loaded rates."""
    goes_negative: LaneArray
    """By decrement: 1 if a loaded rate is negative."""
    first_years: LaneArray
    """By `Finding`: the projection year in which it first holds, from 1, or else 0."""
    weights: LaneArray
    """By `Finding`."""

    @classmethod
    def allocate(cls, years: int, legs: int, risks: int) -> "Margins":
        risks = max(risks, 1)
        arrays = lane_arrays(
            alphas=(risks,),
            expense_relative=(risks,),
            expense_absolute=(risks,),
            fair_value=(legs, years),
            capital=(risks, legs, years),
            records=(len(DECREMENTS) + risks, RECORD_LENGTH),
            goes_negative=(len(DECREMENTS),),
            first_years=(len(Finding),),
            weights=(len(Finding),),
        )
        return cls(**arrays)


class Scratch(NamedTuple):
    """Room for working through one stretch of steps, which is at most a policy year.

    A restart is a projection year from which the margin is found afresh. A node is the start of a step, or the end of
    the stretch. Survival is under one decrement alone, counted from the restart.
    """

    at_start: LaneArray
    """By step: the present value that goes with survival of both decrements to its start."""
    after_deaths: LaneArray
    """By step: that which goes with surviving death to its end, and lapse to its start."""
    at_end: LaneArray
    """By step: that which goes with survival of both decrements to its end."""
    added_expenses: LaneArray
    """By risk and step: the present value of its shock to expenses."""
    base_survival: LaneArray
    """By decrement and node, from the start of the stretch."""
    survival: LaneArray
    """By decrement and node, with every risk loaded."""
    ratios: LaneArray
    """By risk and node: survival with that risk shocked, as a multiple of `survival`."""
    loaded_at_start: LaneArray
    """By step: `at_start` with one restart's loads on expenses."""
    ones: LaneArray
    """By node."""
    steady_restarts: LaneArray
    """By risk: the first restart from which its rates stand still."""
    past_survival: LaneArray
    """By risk and step since that restart: its factor on survival, from the start of the step's stretch."""
    past_ratios: LaneArray
    """By risk and step since that restart."""
    coefficients: LaneArray
    """By risk: what its method has worked out for this stretch."""
    carried_survival: LaneArray
    """By restart and decrement, to the start of the stretch."""
    states: LaneArray
    """By restart and risk: what its method carries from stretch to stretch."""
    weights: LaneArray
    """By risk, for the implicit method."""

    @classmethod
    def allocate(cls, years: int, steps: int, steps_per_year: int, risks: int) -> "Scratch":
        risks, nodes = max(risks, 1), steps_per_year + 1
        arrays = lane_arrays(
            at_start=(nodes,),
            after_deaths=(nodes,),
            at_end=(nodes,),
            added_expenses=(risks, nodes),
            base_survival=(len(DECREMENTS), nodes),
            survival=(len(DECREMENTS), nodes),
            ratios=(risks, nodes),
            loaded_at_start=(nodes,),
            ones=(nodes,),
            steady_restarts=(risks,),
            past_survival=(risks, steps + 1),
            past_ratios=(risks, steps + 1),
            coefficients=(risks, COEFFICIENT_COUNT),
            carried_survival=(years, len(DECREMENTS)),
            states=(years, risks, STATE_LENGTH),
            weights=(risks,),
        )
        return cls(**arrays)


class Regimes(NamedTuple):
    """Room for `first_principles`. Each row is flat, and is reshaped to the number of regimes that a tile needs."""

    levels: LaneArray
    """By risk and regime."""
    distributions: LaneArray
    """By risk; then by restart, starting regime and regime: the share of survivors."""
    across: LaneArray
    """By risk; then by jumps and regime: the transition across the whole stretch."""
    lasting: LaneArray
    """By risk; then by node and regime: the chance of lasting from the start of the stretch to that node."""
    one_step: LaneArray
    """By risk; then by jumps and regime: the transition across one step."""
    series_term: LaneArray

    @classmethod
    def allocate(cls, years: int, steps_per_year: int, risks: int) -> "Regimes":
        """Make room for the most regimes. Memory that is never touched costs nothing."""
        regimes = MAX_REGIMES if risks else 1
        arrays = lane_arrays(
            levels=(max(risks, 1), regimes),
            distributions=(max(risks, 1), 2 * years * regimes),
            across=(max(risks, 1), regimes * regimes),
            lasting=(max(risks, 1), (steps_per_year + 1) * regimes),
            one_step=(max(risks, 1), regimes * regimes),
            series_term=(regimes * regimes,),
        )
        return cls(**arrays)
