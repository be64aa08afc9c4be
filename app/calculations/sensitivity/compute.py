"""Sensitivities as one piece of work, whose chunks are those of a portfolio valuation for each scenario."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from pydantic import BaseModel, TypeAdapter

from app.calculations.calculation import Context, Outcome, Piece
from app.calculations.effort import ROUNDS
from app.calculations.figures import Figures
from app.calculations.inputs.changes import BasisEditor
from app.calculations.inputs.runs import unfit_run_notices
from app.calculations.portfolio_valuation import PortfolioWork
from app.calculations.portfolio_valuation.result import PortfolioResult, PortfolioValue
from app.calculations.portfolio_valuation.stored import StoredValuation, require_few_groups
from app.calculations.sensitivity.request import SensitivityRequest, SensitivityScenario
from app.calculations.sensitivity.result import ScenarioValue, SensitivityGroup, SensitivityResult, SensitivityValue
from app.calculations.sensitivity.scenarios import basis_notices, changed_basis, usual_scenarios
from app.calculations.series import difference
from app.errors import InputError, within
from app.notices import Notice, Severity, new_or_worse, worst_first


class _Progress(BaseModel):
    """Where one scenario's valuation stands. Under a correlation matrix, some need more rounds than others."""

    carried: str | None = None
    result: PortfolioResult | None = None
    warnings: list[Notice] = []


_PROGRESS = TypeAdapter(list[_Progress])


class SensitivityWork:
    def __init__(self, request: SensitivityRequest, context: Context) -> None:
        self._base = base = StoredValuation.of(request.base, context)
        group_by = base.columns_to_group_by(request.group_by)
        self._scenarios = [SensitivityScenario(name="Base"), *(request.scenarios or usual_scenarios(base.basis))]
        self._works = []
        for number, scenario in enumerate(self._scenarios):
            editor = BasisEditor(base.context)
            with within(f"scenarios[{number - 1}]"):
                basis = changed_basis(base.basis, scenario, base.request.valuation_date, editor)
            changed = base.request.model_copy(update={"assumptions": basis, "group_by": group_by})
            self._works.append(PortfolioWork(changed, editor.context, valuations=len(self._scenarios)))

    @property
    def seconds(self) -> float:
        return len(self._works) * self._works[0].seconds_per_round * (ROUNDS if self._base.basis.correlation else 1)

    @cached_property
    def _pieces(self) -> list[tuple[int, int]]:
        """For each chunk: its scenario, and its place among that scenario's chunks."""
        return [(number, index) for number, work in enumerate(self._works) for index in range(work.chunks)]

    @property
    def chunks(self) -> int:
        return len(self._pieces)

    def _progress(self, carried: str | None) -> list[_Progress]:
        return _PROGRESS.validate_json(carried) if carried else [_Progress() for _ in self._works]

    def chunk(self, index: int, carried: str | None) -> Piece:
        number, piece = self._pieces[index]
        progress = self._progress(carried)[number]
        return Piece("{}") if progress.result else self._works[number].chunk(piece, progress.carried)

    def combine(self, tallies: Sequence[str], carried: str | None) -> Outcome[SensitivityResult] | str:
        every_progress, remaining = self._progress(carried), iter(tallies)
        for scenario, work, progress in zip(self._scenarios, self._works, every_progress, strict=True):
            of_scenario = list(islice(remaining, work.chunks))
            if progress.result is None:
                try:
                    combined = work.combine(of_scenario, progress.carried)
                except InputError as error:
                    raise InputError.at("scenarios", f"{scenario.name} cannot be valued. {error.faults[0]}") from None
                if isinstance(combined, Outcome):
                    require_few_groups(len(combined.result.groups))
                    progress.result, progress.warnings = combined.result, combined.warnings
                else:
                    progress.carried = combined
        if any(progress.result is None for progress in every_progress):
            return _PROGRESS.dump_json(every_progress).decode()

        base, *scenarios = (
            self._scenario_value(scenario, progress, every_progress[0])
            for scenario, progress in zip(self._scenarios, every_progress, strict=True)
        )
        return Outcome(SensitivityResult(base=base, scenarios=scenarios), list(self._notices(base, scenarios)))

    def _scenario_value(self, scenario: SensitivityScenario, found: _Progress, of_base: _Progress) -> ScenarioValue:
        result, base = found.result, of_base.result
        assert result is not None
        assert base is not None
        warnings = [*basis_notices(self._base.basis, scenario), *new_or_worse(of_base.warnings, found.warnings)]
        if result.totals.model_points != base.totals.model_points:
            message = (
                f"It values {result.totals.model_points:,} model points, and the base {base.totals.model_points:,}."
            )
            warnings.append(Notice("other_rows_valued", f"{message} The change includes the others.", Severity.UNFIT))
        return ScenarioValue(
            name=scenario.name,
            changes=scenario.model_dump(exclude={"name"}, exclude_none=True),
            **dict(_compared(result, base)),
            net=result.net and base.net and _compared(result.net, base.net),
            ceded=result.ceded and base.ceded and _compared(result.ceded, base.ceded),
            warnings=worst_first(warnings),
        )

    def _notices(self, base: ScenarioValue, scenarios: list[ScenarioValue]) -> Iterator[Notice]:
        yield from unfit_run_notices(self._base.run, "base")
        stored = self._base.result.totals
        if self._base.has_moved(difference(base, stored, Figures.model_fields).values()):
            yield Notice(
                "base_run_outdated",
                f"Release {self._base.run.engine_version} stored the base run with a fair value of "
                f"{stored.fair_value:,.2f}, and today's gives {base.fair_value:,.2f}. Replay that run to see why.",
            )
        for scenario in scenarios:
            serious = (warning for warning in scenario.warnings if warning.severity is not Severity.NOTE)
            yield from (warning.prefixed(f"In {scenario.name}: ") for warning in serious)


def _compared(value: PortfolioValue, base: PortfolioValue) -> SensitivityValue:
    def figures(found: Figures, of_base: Figures | None) -> dict[str, Any]:
        own = {name: getattr(found, name) for name in Figures.model_fields}
        return own | {"change": Figures(**(difference(found, of_base, Figures.model_fields) if of_base else own))}

    base_groups = {tuple(group.key.values()): group for group in base.groups}
    groups = [
        SensitivityGroup(key=group.key, **figures(group, base_groups.get(tuple(group.key.values()))))
        for group in value.groups
    ]
    return SensitivityValue(**figures(value.totals, base.totals), groups=groups)


def seconds(request: SensitivityRequest, context: Context) -> float:
    return SensitivityWork(request, context).seconds
