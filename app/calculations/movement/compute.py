"""A movement in chunks: some of the opening file's rows, or some of the closing file's."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from app.calculations.calculation import Context, Outcome, Piece
from app.calculations.effort import ROUNDS, pieces_per_part, valuation_seconds
from app.calculations.inputs.assumptions import Assumptions
from app.calculations.inputs.changes import BasisEditor
from app.calculations.inputs.runs import unfit_run_notices
from app.calculations.movement.bases import on_closing_model, rolled_forward, steps_towards, with_closed_plans
from app.calculations.movement.closing_side import ClosingSide
from app.calculations.movement.lines import Balances, by_name
from app.calculations.movement.matching import PolicyIndex, period_in_months, valuation_date
from app.calculations.movement.opening_side import OpeningSide
from app.calculations.movement.request import MovementRequest
from app.calculations.movement.result import MatchedModelPoints, MovementResult
from app.calculations.movement.stages import ChunkState, Stage
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.calculations.portfolio_valuation.stored import StoredValuation, require_few_groups
from app.calculations.portfolios.books import Block, BookBuilder
from app.calculations.portfolios.rounds import Round
from app.calculations.portfolios.tallies import Tally
from app.core.aggregation import MAX_ROUNDS
from app.core.arrays import Floats
from app.errors import InputError
from app.notices import Notice, Severity
from app.readers.wording import counted

_ROUNDS = TypeAdapter(dict[str, Round])
_MODEL = ("method", "steps_per_year", "claim_timing")
_ON_CLOSING_MODEL = "The opening policies cannot be valued with the closing run's steps and products."


class MovementWork:
    def __init__(self, request: MovementRequest, context: Context) -> None:
        self._opening = opening = StoredValuation.of(request.opening, context)
        self._closing = closing = StoredValuation.of(request.closing, opening.context)
        self._dates = valuation_date(opening, "opening"), valuation_date(closing, "closing")
        self._months = period_in_months(*self._dates, closing.request.steps_per_year)
        self.indices = PolicyIndex(opening.points, "opening"), PolicyIndex(closing.points, "closing")
        self._group_by = closing.columns_to_group_by(request.group_by)

        self._editor = BasisEditor(closing.context)
        basis = on_closing_model(opening.basis, closing.basis)
        rolled = rolled_forward(basis, self._months / 12, self._editor)
        self._opening_side = self._plan_opening_side(basis, rolled)
        bases = {"changed_data": rolled} | steps_towards(rolled, closing.basis)
        failure = "The closing policies cannot be valued on the opening basis."
        self._closing_side = ClosingSide(
            closing=Stage("closing", self._builder("closing", "", closing.request)),
            continuing=[
                Stage(name, self._builder("closing", failure, closing.request, assumptions=each))
                for name, each in bases.items()
            ],
        )
        # The opening run is valued again only for groups that it did not store.
        self._regrouped = None
        if self._group_by and self._group_by != opening.request.group_by:
            self._regrouped = Stage("opening", self._builder("opening", "", opening.request))

    def _plan_opening_side(self, basis: Assumptions, rolled: Assumptions) -> OpeningSide:
        opening, closing = self._opening, self._closing.request
        model = {name: getattr(closing, name) for name in _MODEL}
        if closing.steps_per_year != opening.request.steps_per_year or closing.duration_rounding:
            model["duration_rounding"] = "nearest"

        def builder(basis: Assumptions, **changes: Any) -> BookBuilder:
            assumptions = with_closed_plans(basis, opening.basis)
            return self._builder(
                "opening", _ON_CLOSING_MODEL, opening.request, assumptions=assumptions, **model, **changes
            )

        later = builder(rolled, valuation_date=closing.valuation_date)
        stages = Stage("rebased", builder(basis)), Stage("expected", later), Stage("survivors", later)
        return OpeningSide(*stages, self._months)

    def _builder(self, role: str, failure: str, request: PortfolioRequest, **changes: Any) -> BookBuilder:
        try:
            return BookBuilder(request.model_copy(update=changes | {"group_by": self._group_by}), self._editor.context)
        except InputError as error:
            fault = error.faults[0]
            if fault.field == "group_by":
                raise InputError.at("group_by", f"In the {role} run: {fault.message}", fault.value) from None
            raise InputError.at(f"{role}.run", f"{failure} {fault}".strip()) from None

    @cached_property
    def stages(self) -> list[Stage]:
        opening, closing = self._opening_side, self._closing_side
        regrouped = [self._regrouped] if self._regrouped else []
        return [*regrouped, opening.rebased, opening.expected, opening.survivors, *closing.continuing, closing.closing]

    @cached_property
    def _sides(self) -> list[tuple[BookBuilder, float]]:
        """For the opening file and then the closing one: its builder, and the seconds that a round of it takes."""
        is_diversified = any(stage.correlation for stage in self.stages)
        sides = {
            self._opening_side.rebased.builder: 2 + is_diversified + (self._regrouped is not None),
            self._closing_side.closing.builder: len(self._closing_side.continuing) + is_diversified,
        }
        return [
            (builder, valuations * valuation_seconds(builder, self._closing.request.method, is_diversified))
            for builder, valuations in sides.items()
        ]

    @property
    def seconds_per_round(self) -> float:
        return sum(seconds for _, seconds in self._sides)

    @cached_property
    def _pieces(self) -> list[tuple[int, int, int, int]]:
        """For each chunk: its file, its part of that file, its place among that part's chunks, and their number."""
        return [
            (side, part, piece, pieces)
            for side, (builder, seconds) in enumerate(self._sides)
            for part, pieces in enumerate(pieces_per_part([part.rows for part in builder.points.parts], seconds))
            for piece in range(pieces)
        ]

    @property
    def chunks(self) -> int:
        return len(self._pieces)

    def chunk(self, index: int, carried: str | None) -> Piece:
        is_closing, part, piece, pieces = self._pieces[index]
        builder, state = self._sides[is_closing][0], ChunkState(_ROUNDS.validate_json(carried or "{}"))
        rows = builder.points.part(part)
        rows = rows[piece * rows.height // pieces : (piece + 1) * rows.height // pieces]
        block = builder.block(rows)
        if (bad := block.bad if isinstance(block, Block) else block).count and builder.request.on_bad_rows != "drop":
            failure = "Today's release cannot value the closing policies." if is_closing else _ON_CLOSING_MODEL
            raise InputError.at("closing.run" if is_closing else "opening.run", f"{failure} {bad.faults[0].message}")
        tallies = [] if is_closing else list(self._regrouped_tallies(rows, state))
        if isinstance(block, Block):
            figures = self._closing_figures(block, state) if is_closing else self._opening_figures(block, state)
            tallies.append(Tally.of(block, builder.groups, figures))
        tally = Tally.combined(tallies)
        tally.yearly = state.yearly_sums()
        return Piece(tally.model_dump_json())

    def _regrouped_tallies(self, rows: pl.DataFrame, state: ChunkState) -> Iterator[Tally]:
        if (stage := self._regrouped) and isinstance(block := stage.builder.block(rows, True), Block):
            amounts = stage.value(block.subsets, block.columns.height, state)
            yield Tally.of(block, stage.builder.groups, by_name({"opening": amounts}))

    def _opening_figures(self, block: Block, state: ChunkState) -> dict[str, Floats]:
        closing_counts = self.indices[1].counts_of(block.columns.rows)
        lines = self._opening_side.lines(block, closing_counts, state)
        rounded = block.flags.get("durations_rounded", np.zeros(1))
        marks = {"exited": np.isnan(closing_counts), "rebased_rows": np.ones(1), "rounded": rounded}
        return by_name(lines) | {name: 1.0 * marked for name, marked in marks.items()}

    def _closing_figures(self, block: Block, state: ChunkState) -> dict[str, Floats]:
        is_new = np.isnan(self.indices[0].counts_of(block.columns.rows))
        lines, lacks_basis = self._closing_side.lines(block, ~is_new, state)
        marks = {"new": is_new, "continuing": ~is_new, "lacks_basis": lacks_basis}
        return by_name(lines) | {name: 1.0 * marked for name, marked in marks.items()}

    def combine(self, tallies: Sequence[str], carried: str | None) -> Outcome[MovementResult] | str:
        tally = Tally.combined([Tally.model_validate_json(text) for text in tallies])
        require_few_groups(len(tally.groups))
        rounds = {stage.name: Round() for stage in self.stages} | _ROUNDS.validate_json(carried or "{}")
        following = {stage.name: stage.next_round(rounds[stage.name], tally) for stage in self.stages}
        if any(following[name].number > rounds[name].number for name in rounds):
            return _ROUNDS.dump_json(following).decode()

        balances = Balances(self._opening, self._closing, self._group_by, tally)
        has_treaties = any(stage.builder.has_treaties for stage in self.stages)
        matched = MatchedModelPoints(
            **{name: round(tally.totals.get(name, 0)) for name in MatchedModelPoints.model_fields}
        )
        result = MovementResult(
            **dict(balances.value(gross=1.0, net=0.0)),
            opening_date=self._dates[0],
            closing_date=self._dates[1],
            months=self._months,
            model_points=matched,
            net=balances.value(gross=0.0, net=1.0) if has_treaties else None,
            ceded=balances.value(gross=1.0, net=-1.0) if has_treaties else None,
        )
        is_unsettled = any(round_.number == MAX_ROUNDS for round_ in rounds.values())
        return Outcome(result, [*self._notices(tally, matched, is_unsettled), *balances.notices()])

    def _notices(self, tally: Tally, matched: MatchedModelPoints, is_unsettled: bool) -> Iterator[Notice]:
        yield from unfit_run_notices(self._opening.run, "opening")
        yield from unfit_run_notices(self._closing.run, "closing")
        for role, run, line in (("opening", self._opening, "new business"), ("closing", self._closing, "an exit")):
            if run.result.dropped:
                yield Notice(
                    "rows_dropped",
                    f"The {role} run left out {counted(run.result.dropped, 'row')}. If the other run has such a "
                    f"policy, it is changed data, or {line} if it was left out as the file was read.",
                )
        yield from self._model_change_notices(tally)
        if min(matched.exited, matched.new) > matched.continuing:
            yield Notice(
                "few_policies_matched",
                f"Only {counted(matched.continuing, 'id is', 'ids are')} in both files, so {matched.exited:,} count as "
                f"exits and {matched.new:,} as new business. Check that the files write their ids in the same way.",
            )
        if lacking := round(tally.totals.get("lacks_basis", 0)):
            yield Notice(
                "valued_on_later_basis",
                "The opening basis has no table, case or treaty for "
                f"{counted(lacking, 'continuing policy', 'continuing policies')}. Such a policy takes the next basis "
                "that can value it, so one step, usually changed_data, has the effect of all the changes up to that.",
            )
        if is_unsettled:
            message = f"The Euler factors of one step had not settled after {MAX_ROUNDS} rounds."
            yield Notice("step_unsettled", f"{message} The split of the margin is approximate.", Severity.CHECK)

    def _model_change_notices(self, tally: Tally) -> Iterator[Notice]:
        opening, closing = self._opening, self._closing
        if (lost := opening.result.totals.model_points - round(tally.totals.get("rebased_rows", 0))) > 0:
            yield Notice(
                "rows_dropped",
                f"The closing run's steps and products cannot value {counted(lost, 'row')} of the opening run. The "
                "value of such a row leaves in model_change, and returns in changed_data if the policy continues.",
            )
        rounded = round(tally.totals.get("rounded", 0))
        if rounded and closing.request.steps_per_year < opening.request.steps_per_year:
            yield Notice(
                "durations_rounded",
                f"{counted(rounded, 'model point')} of the opening run had a duration or term that was rounded to the "
                "closing run's longer steps. The effect is in model_change.",
            )


def check(request: MovementRequest, context: Context) -> None:
    for index in MovementWork(request, context).indices:
        index.require_distinct()


def seconds(request: MovementRequest, context: Context) -> float:
    work = MovementWork(request, context)
    return work.seconds_per_round * (ROUNDS if any(stage.correlation for stage in work.stages) else 1)
