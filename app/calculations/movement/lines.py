"""A movement's sums, set between the balances of its two stored runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.calculations.movement.bases import FIELDS_OF_STEP
from app.calculations.movement.result import (
    ExperienceLine,
    Ifrs17Reconciliation,
    MovementGroup,
    MovementLine,
    MovementSteps,
    MovementValue,
)
from app.calculations.movement.stages import FIGURES, VIEWS
from app.calculations.portfolio_valuation.result import Totals
from app.calculations.portfolio_valuation.stored import StoredValuation
from app.calculations.portfolios.tallies import Tally
from app.core.arrays import Floats
from app.notices import Notice

Key = tuple[str | None, ...]


def by_name(lines: Mapping[str, Floats]) -> dict[str, Floats]:
    """Take each line's amounts apart, into the figures of a tally. Those that are all zero are left out."""
    return {
        f"{line}.{view}.{figure}": amounts
        for line, by_view in lines.items()
        for view, by_figure in zip(VIEWS, by_view, strict=True)
        for figure, amounts in zip(FIGURES, by_figure, strict=True)
        if amounts.any()
    }


def _line(sums: Mapping[str, float], line: str) -> Floats:
    """Put one line of a tally together again, by view and figure."""
    return np.array([[sums.get(f"{line}.{view}.{figure}", 0.0) for figure in FIGURES] for view in VIEWS])


def _amounts(gross: Totals, net: Totals) -> Floats:
    return np.array([[getattr(totals, figure) for figure in FIGURES] for totals in (gross, net)])


def _stored_total(run: StoredValuation) -> Floats:
    return _amounts(run.result.totals, (run.result.net or run.result).totals)


def _stored_groups(run: StoredValuation) -> dict[Key, Floats]:
    pairs = zip(run.result.groups, (run.result.net or run.result).groups, strict=True)
    return {tuple(gross.key.values()): _amounts(gross, net) for gross, net in pairs}


@dataclass(frozen=True)
class Balances:
    opening: StoredValuation
    closing: StoredValuation
    group_by: Sequence[str]
    tally: Tally

    def _has_moved(self, run: StoredValuation, line: str) -> bool:
        return run.has_moved((_line(self.tally.totals, line) - _stored_total(run)).flat)

    @cached_property
    def _closing_has_moved(self) -> bool:
        return self._has_moved(self.closing, "closing")

    def _by_group(self, run: StoredValuation, line: str) -> dict[Key, Floats]:
        """Give a run's groups as they were stored, or else as they have been valued again."""
        if run.request.group_by == self.group_by:
            return _stored_groups(run)
        return {tuple(key): _line(sums, line) for key, sums in self.tally.groups}

    def value(self, gross: float, net: float) -> MovementValue:
        """Give the sum of the gross movement and the net one, each at this weight."""

        def explained(sums: Mapping[str, float], opening: Floats, closing: Floats) -> "_Explanation":
            return _Explanation(sums, opening, closing, (gross, net), self._closing_has_moved)

        openings, closings = self._by_group(self.opening, "opening"), self._by_group(self.closing, "closing")
        sums_by_key = {tuple(key): sums for key, sums in self.tally.groups}
        nothing, groups = _line({}, ""), []
        for key in dict.fromkeys([*sums_by_key, *openings, *closings] if self.group_by else ()):
            group = explained(sums_by_key.get(key, {}), openings.get(key, nothing), closings.get(key, nothing))
            labels = dict(zip(self.group_by, key, strict=True))
            groups.append(MovementGroup(key=labels, steps=group.steps(), ifrs17=group.ifrs17()))
        whole = explained(self.tally.totals, _stored_total(self.opening), _stored_total(self.closing))
        return MovementValue(steps=whole.steps(), ifrs17=whole.ifrs17(), groups=groups)

    def notices(self) -> Iterator[Notice]:
        if self._closing_has_moved:
            yield Notice(
                "closing_run_outdated",
                f"Release {self.closing.run.engine_version} stored the closing run, and today's values it differently. "
                "The step earlier_release has the difference. Replay that run to see why.",
            )
        for role, run in (("opening", self.opening), ("closing", self.closing)):
            if self.group_by and run.request.group_by != self.group_by and self._has_moved(run, role):
                yield Notice(
                    "groups_revalued",
                    f"The {role} run did not store these groups, and today's release values it differently. So the "
                    f"groups' {role} figures, which are today's, do not add up to the stored total.",
                )


class _Explanation:
    """The lines of the whole book or of one group, in one view. Each is an array by figure."""

    def __init__(
        self,
        sums: Mapping[str, float],
        opening: Floats,
        closing: Floats,
        weights: tuple[float, float],
        closing_has_moved: bool,
    ) -> None:
        def in_view(by_view: Floats) -> Floats:
            amounts: Floats = weights[0] * by_view[0] + weights[1] * by_view[1]
            return amounts

        def total(*lines: str) -> Floats:
            return in_view(np.sum([_line(sums, line) for line in lines], axis=0))

        self._flows = {
            "premiums": total("paid_premiums"),
            "benefits": total("paid_claims", "paid_annuities", "paid_surrenders", "paid_maturities"),
            "expenses": total("paid_expenses", "paid_commissions"),
        }
        self._parts = {name: total(name) for name in ("exits", "changed_data")}
        self._steps = {name: total(name) for name in ("interest", "release", *FIELDS_OF_STEP, "new_business")} | {
            "opening": in_view(opening),
            "model_change": total("rebased") - in_view(opening),
            "expected_cash_flows": np.sum(list(self._flows.values()), axis=0),
            "experience": total(*self._parts),
            "closing": in_view(closing),
        }
        if closing_has_moved:
            self._steps["earlier_release"] = in_view(closing) - total("closing")

    def steps(self) -> MovementSteps:
        lines = _shown(self._steps)
        lines["experience"] = ExperienceLine(**dict(lines["experience"]), **_shown(self._parts))
        return MovementSteps.model_validate(lines)

    def ifrs17(self) -> Ifrs17Reconciliation:
        steps = self._steps
        estimates = ("model_change", "experience", *FIELDS_OF_STEP.keys() - {"interest_rates"}, "earlier_release")
        service = {
            "risk_expired": steps["release"],
            "new_contracts": steps["new_business"],
            "changes_in_estimates": np.sum([amounts for name, amounts in steps.items() if name in estimates], axis=0),
        }
        finance = {"interest_accreted": steps["interest"], "changes_in_interest_rates": steps["interest_rates"]}
        lines = {"opening": steps["opening"], "closing": steps["closing"]}
        for subtotal, section in (
            ("service_changes", service),
            ("finance_expenses", finance),
            ("cash_flows", self._flows),
        ):
            lines |= section | {subtotal: np.sum(list(section.values()), axis=0)}
        return Ifrs17Reconciliation(**_shown(lines))


def _shown(lines: Mapping[str, Floats]) -> dict[str, MovementLine]:
    return {
        name: MovementLine(best_estimate=best_estimate, margin=margin, fair_value=best_estimate + margin)
        for name, amounts in lines.items()
        for best_estimate, margin in [(amounts + 0.0).tolist()]
    }
