"""From a block of model points to the books that the engine values, with the rows that cannot be valued set aside."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from app.calculations.calculation import Context
from app.calculations.inputs.assumptions import inline
from app.calculations.portfolios import findings
from app.calculations.portfolios.bad_rows import find_bad_rows
from app.calculations.portfolios.case_values import count_values
from app.calculations.portfolios.columns import Columns
from app.calculations.portfolios.control_totals import control_sums
from app.calculations.portfolios.lookup.drafts import Draft, Drafter
from app.calculations.portfolios.lookup.lives import Rows
from app.calculations.portfolios.lookup.positions import BIRTH_DATES
from app.calculations.portfolios.lookup.terms import defined_among
from app.calculations.portfolios.request import PortfolioInput, Projecting
from app.calculations.portfolios.subsets import Subset, subsets_of
from app.core.arrays import Floats
from app.core.risks import Target
from app.errors import InputError
from app.readers.cells.values import heading_key
from app.readers.model_points.columns import NEWER_FIELD
from app.readers.model_points.rows import MAX_LISTED, BadRows


@dataclass(frozen=True)
class Block:
    """Those rows of a block of model points that can be valued."""

    draft: Draft
    """What was looked up for these rows, from which their books can be made again at a later date."""
    count: Floats
    """By policy, or one for all."""
    longest: int
    """The most steps of cover that any policy has left."""
    subsets: list[Subset]
    bad: BadRows
    flags: dict[str, np.ndarray]
    """By the code of a warning: the policies that it is about. Codes that mark none are left out."""
    counts: Counter[str]
    control_sums: list[tuple[list[str | None], dict[str, float]]]
    mortality: Rows
    """The table, issue age and cohort behind each row of the books' mortality."""

    @property
    def columns(self) -> Columns:
        return self.draft.columns


class BookBuilder:
    """Makes the books of each block of one request's model points."""

    def __init__(self, request: PortfolioInput, context: Context) -> None:
        self.request = request
        self.given = inline(request.assumptions)
        self.given.require_yearly()
        self.economy = self.given.economy(request.steps_per_year, request.claim_timing, context)
        self.points, self.notices = request.model_points.points(context, request.on_bad_rows)
        self.drafter = Drafter(request, context, self.column)
        self.has_treaties = self.drafter.has_treaties
        self.groups = [self.column(name, "group_by") for name in request.group_by]
        self._require_settings()

    @classmethod
    def without_risks(cls, request: Projecting, context: Context) -> "BookBuilder":
        """Make the builder for any request that has `model_points` and `assumptions`, and needs no margin."""
        fields = {name: getattr(request, name) for name in PortfolioInput.model_fields if hasattr(request, name)}
        fields["assumptions"] = fields["assumptions"].without_risks()
        return cls(PortfolioInput.model_construct(**fields), context)

    def column(self, name: str, field: str) -> str:
        """Find the stored name of the column called `name`, by its field or by its heading in the file."""
        headings = self.points.headings
        older = {stored: heading for stored, heading in headings.items() if not stored.startswith(NEWER_FIELD)}
        fields = {stored: stored.removeprefix(NEWER_FIELD) for stored in headings}
        for labels in ({stored: stored for stored in older}, older, fields, headings):
            for stored, label in labels.items():
                if heading_key(label) == heading_key(name):
                    return stored
        raise InputError.at(field, f"The model points have no column {name}. They have {', '.join(older)}.", name)

    def _require_settings(self) -> None:
        request, headings = self.request, self.points.headings
        has_births = any(name in headings for name in BIRTH_DATES.values())
        has_end_dates = any(NEWER_FIELD + name in headings for name in ("maturity_date", "premium_end_date"))
        if request.valuation_date is None and ("issue_date" in headings or has_births or has_end_dates):
            dates = "issue dates" if "issue_date" in headings else "dates"
            raise InputError.at("valuation_date", f"The model points have {dates}. Give a date such as 2026-12-31.")
        if has_births and self.drafter.age_basis is None:
            message = "The model points have dates of birth. Say how the tables count age: last_birthday, "
            raise InputError.at("age_basis", message + "nearest_birthday or next_birthday.")
        if request.products and "product" not in headings:
            raise InputError.at("products", "The model points have no column product. Map one, or leave this out.")

    def block(self, rows: pl.DataFrame, drops_unexplained: bool = False) -> Block | BadRows:
        """Give the block's books; or just its bad rows, if there is nothing to be valued because of them.

        For an estimate of the work, `drops_unexplained` leaves bad rows out whatever the request says, and lists none.
        """
        draft = self.drafter.draft(Columns(rows))
        bad, is_bad = find_bad_rows(self.drafter, draft, self.points.headings, 0 if drops_unexplained else MAX_LISTED)
        if bad.count == rows.height or (bad.count and self.request.on_bad_rows != "drop" and not drops_unexplained):
            return bad
        if bad.count:
            rest = self.block(rows.filter(~is_bad))
            assert isinstance(rest, Block)
            return replace(rest, bad=bad)

        count = draft.columns.numbers("count", 1.0)
        flags = {code: marked for code, marked in findings.find_flags(self.drafter, draft).items() if marked.any()}
        counts = Counter(dict.fromkeys(map(findings.product_count, defined_among(draft.terms.plans)), 1))
        counts += count_values(self.drafter, draft)
        for name, marked in (flags | findings.find_graver_flags(self.drafter, draft)).items():
            if marked.any():
                counts[name] = int(np.count_nonzero(np.broadcast_to(marked, rows.height)))
        months_left = int((draft.cover.end_months - draft.position.months).max())
        return Block(
            draft=draft,
            count=count,
            longest=months_left * self.request.steps_per_year // 12,
            subsets=subsets_of(self.drafter, draft, count),
            bad=bad,
            flags=flags,
            counts=counts,
            control_sums=control_sums(draft.terms, count, rows.height),
            mortality=draft.rows[Target.MORTALITY],
        )
