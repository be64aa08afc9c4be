"""Warnings: findings that go out beside a result without stopping it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import cast

from pydantic import with_config


class Severity(StrEnum):
    """How much a warning matters. `unfit`: do not report the figures. `check`: confirm that this is what you meant
    before you report them. `note`: for the record; the figures are sound."""

    UNFIT = "unfit"
    CHECK = "check"
    NOTE = "note"

    @property
    def rank(self) -> int:
        """0 for the worst."""
        return list(Severity).index(self)


# The usual severity of each code that is not `check`. Where the size of the effect is known, it decides instead.
_USUAL_SEVERITIES = {
    Severity.UNFIT: """
        annuity_lapses annuity_never_starts contagion_share_varies no_finite_value products_undefined
        simulation_unreliable survival_above_one
        annuity_may_be_modal mostly_negative premium_may_be_modal premium_may_be_single row_count_differs
        select_rows_may_be_attained_age
        """,
    Severity.NOTE: """
        all_policies_left alpha_lowered commission_as_expense discount_factor_zero duration_unstable durations_rounded
        lapse_floor_binds rate_bounded sum_assured_unused table_closed
        duplicate_ids first_years_missing
        """,
}
_SEVERITY_OF = {code: severity for severity, codes in _USUAL_SEVERITIES.items() for code in codes.split()}


@with_config(use_attribute_docstrings=True)
@dataclass(frozen=True)
class Notice:
    """A warning: a `code` that programs can rely on, a `message` for people, and how much it matters."""

    code: str
    """Names the finding. A code keeps its meaning, and later releases may add more."""
    message: str
    """Says what was found and what to do about it. Its wording may change between releases."""
    severity: Severity = field(default_factory=lambda: cast(Severity, None))
    """`unfit` if the figures should not be reported, `check` if an input needs confirming, and otherwise `note`."""

    def __post_init__(self) -> None:
        # A warning that release 0.1.0 stored has no severity either, and takes the usual one as it is read.
        if self.severity is None:
            object.__setattr__(self, "severity", _SEVERITY_OF.get(self.code, Severity.CHECK))

    def prefixed(self, words: str) -> "Notice":
        """Give the same warning, with `words` before its message."""
        return Notice(self.code, words + self.message, self.severity)


def worst_first(notices: Iterable[Notice]) -> list[Notice]:
    """Sort warnings by severity, and keep their order within each."""
    return sorted(notices, key=lambda notice: notice.severity.rank)


def by_size(size: float, check_from: float, unfit_from: float = float("inf")) -> Severity:
    """Judge a finding by the size of its effect."""
    return Severity.UNFIT if size >= unfit_from else Severity.CHECK if size >= check_from else Severity.NOTE


def new_or_worse(known: Iterable[Notice], found: Iterable[Notice]) -> list[Notice]:
    """Give those of the warnings `found` whose code is not `known`, or is known only with a milder severity."""
    worst = {notice.code: notice.severity.rank for notice in reversed(worst_first(known))}
    return [notice for notice in found if notice.severity.rank < worst.get(notice.code, len(Severity))]


def added_by_net(gross: Iterable[Notice], net: Iterable[Notice]) -> list[Notice]:
    """Give the warnings about figures net of reinsurance that are new, or worse than those about the gross figures."""
    return [notice.prefixed("Net of reinsurance: ") for notice in new_or_worse(gross, net)]
