"""A tile: up to `LANES` policies side by side, with their payments and rates by policy year.

The policies of a tile have the same legs, and their anniversaries fall on the same steps. One that ends sooner than the
others has no rates and no payments from then on.

Time is cut up in three ways. A slot is a policy year, the first of which may be partly over. A projection year starts
at an anniversary of the valuation date. A span is a run of steps within one slot and one projection year.
"""

from typing import NamedTuple

from app.core.compiled import formula
from app.core.lanes import LaneArray, lane_arrays
from app.core.policies.legs import LEG_COUNTS, LEG_TABLE, Leg
from app.core.policies.payments import FLOW_COUNT, PAYMENT_COUNT, Instalments
from app.core.risks import DECREMENTS

# The rows of `Tile.annual`.
FIRST_LIFE, SECOND_LIFE, LAPSE_TABLE = range(3)
DUE_TERM_COUNT = 7


class Tile(NamedTuple):
    """The arrays that one tile after another is laid out in. Every element is one number for each lane.

    A world is one whole set of assumptions: the best estimate, the base (which has the contagion loads), or the base
    with one risk shocked. Its rates are for one step, and are stored by `Span.period`.
    """

    policy_year: LaneArray
    """By slot, counted from 0. It is negative before issue."""
    covered: LaneArray
    """By slot: 1 from issue to the end of cover."""
    steps_covered: LaneArray
    """By slot: the steps from its anniversary to its end, or to the end of cover if that comes first."""
    steps_paying: LaneArray
    """By slot: the same for premiums. It is filled only if `Grid.ends_mid_year`."""
    annual: LaneArray
    """By table and slot: best-estimate annual rates."""
    exposed: LaneArray
    """By decrement and slot: 1 where its contagion applies."""
    is_adverse: LaneArray
    """By decrement and slot: 1 where its contagion would be a loss. It is filled only for one that is adverse only."""
    due: LaneArray
    """For the first slot and then for all later ones, by `Instalments` and step of the policy year: the share of the
    year's amount that falls due."""
    due_terms: LaneArray
    """The terms that `due` was filled for. Most tiles have the same as the one before."""
    is_level: LaneArray
    """By `Instalments`: 1 if every step of every year has the same share."""
    amounts: LaneArray
    """By leg, slot and payment: the year's amount, with the leg's sign."""
    kinds_held: LaneArray
    """One number, with a bit for each payment whose `amounts` any tile so far has written. The others are still 0."""
    mortal: LaneArray
    """By leg and slot: 1 where a death ends the leg. It is filled only for a guaranteed leg, as others have all 1s."""
    serviced: LaneArray
    """By leg and slot: what a per-policy expense of 1 comes to."""
    standing: LaneArray
    """By leg and slot: the weight of its survivors in the number of policies in force."""
    flows: LaneArray
    """By leg, step and flow: the payments folded together, with their signs in the liability."""
    best: LaneArray
    """By decrement, leg and period."""
    base: LaneArray
    """By decrement, leg and period."""
    shocked: LaneArray
    """By risk, side, leg and period: the rates of the decrement that the risk moves."""
    bounded: LaneArray
    """By risk and side: the first projection year, from 1, in which a rate was held within 0 and 1, or else 0.
    The contagions follow the last risk."""
    alive: LaneArray
    """By leg and span: the best-estimate chance of lasting to its start."""
    values: LaneArray
    """By row and step: room for two runs of values."""

    @classmethod
    def allocate(cls, steps: int, steps_per_year: int, legs: int, risks: int) -> "Tile":
        slots, decrements = steps // steps_per_year + 2, len(DECREMENTS)
        spans = 2 * slots
        arrays = lane_arrays(
            policy_year=(slots,),
            covered=(slots,),
            steps_covered=(slots,),
            steps_paying=(slots,),
            annual=(3, slots),
            exposed=(decrements, slots),
            is_adverse=(decrements, slots),
            due=(2, len(Instalments), steps_per_year),
            due_terms=(DUE_TERM_COUNT,),
            is_level=(len(Instalments),),
            amounts=(legs, slots, PAYMENT_COUNT),
            kinds_held=(1,),
            mortal=(legs, slots),
            serviced=(legs, slots),
            standing=(legs, slots),
            flows=(legs, steps + 1, FLOW_COUNT),
            best=(decrements, legs, spans),
            base=(decrements, legs, spans),
            shocked=(max(risks, 1), 2, legs, spans),
            bounded=(risks + 1, 2),
            alive=(legs, spans),
            values=(2, steps + 1),
        )
        tile = cls(**arrays)
        tile.due_terms.fill(-1.0)
        tile.alive[:, 0] = 1.0
        tile.amounts.fill(0.0)
        tile.kinds_held.fill(0.0)
        return tile


class Grid(NamedTuple):
    """The extent of one tile."""

    steps: int
    """The steps of its longest policy."""
    steps_per_year: int
    steps_gone: int
    """The steps of the first slot that lie before the valuation date."""
    slots: int
    spans: int
    shape: int
    legs: int
    ends_mid_year: bool
    """Whether any policy of the book ends, or stops paying premiums, between two anniversaries."""
    diversified: bool
    """Whether Euler factors make loads differ between projection years."""


class Span(NamedTuple):
    first: int
    stop: int
    """The step after its last."""
    slot: int
    year: int
    """The projection year, counted from 0."""
    period: int
    """The index of its rates. The spans of a slot share one, unless loads differ between projection years."""


@formula
def grid_of(steps: int, steps_per_year: int, shape: int, ends_mid_year: bool, diversified: bool) -> Grid:
    """Give the grid for policies whose last policy year ends at most `steps` from the valuation date."""
    steps_gone = -steps % steps_per_year
    slots = (steps + steps_gone) // steps_per_year
    spans = 2 * slots - 1 if steps_gone else slots
    return Grid(
        steps, steps_per_year, steps_gone, slots, spans, shape, int(LEG_COUNTS[shape]), ends_mid_year, diversified
    )


@formula
def span_at(grid: Grid, index: int) -> Span:
    """Give a span. Nine months into a policy year, in monthly steps, the second runs from month 3 to month 12:

    >>> span_at(grid_of(steps=15, steps_per_year=12, shape=0, ends_mid_year=False, diversified=False), 1)
    Span(first=3, stop=12, slot=1, year=0, period=1)
    """
    m = grid.steps_per_year
    slot, year = ((index + 1) // 2, index // 2) if grid.steps_gone else (index, index)
    first = max(slot * m - grid.steps_gone, year * m)
    stop = min((slot + 1) * m - grid.steps_gone, (year + 1) * m)
    return Span(first, stop, slot, year, index if grid.diversified else slot)


@formula
def span_of_year(grid: Grid, year: int) -> int:
    """Give the index of the span with which a projection year starts."""
    return 2 * year if grid.steps_gone else year


@formula
def step_of_slot(grid: Grid, slot: int, step: int) -> int:
    """Count a step from the anniversary with which its slot starts."""
    return step + grid.steps_gone - slot * grid.steps_per_year


@formula
def starts_period(grid: Grid, span: Span) -> bool:
    return grid.diversified or span.first == 0 or step_of_slot(grid, span.slot, span.first) == 0


@formula
def leg_at(grid: Grid, leg: int) -> Leg:
    """Give a leg of the tile's shape, with 1.0 and 0.0 for true and false."""
    fields = LEG_TABLE[grid.shape, leg]
    return Leg(fields[0], fields[1], fields[2], fields[3], fields[4])
