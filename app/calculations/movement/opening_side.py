"""The lines that come from the opening file: its policies rebased, run through the period, and as they were left."""

from dataclasses import dataclass, replace

import numpy as np

from app.calculations.movement.stages import BEST_ESTIMATE, MARGIN, VIEWS, ChunkState, Stage, no_amounts
from app.calculations.portfolios.books import Block
from app.calculations.portfolios.columns import Columns
from app.calculations.portfolios.lookup.drafts import Draft
from app.calculations.portfolios.lookup.positions import Positions, positions
from app.calculations.portfolios.subsets import Subset, subsets_of
from app.core.arrays import Floats
from app.core.policies.book import Book, column
from app.core.policies.legs import LEG_COUNTS
from app.core.policies.payments import CASH_FLOWS
from app.core.portfolios.ageing import leg_chances, payments_within, with_chances

_SIGNS = np.array(list(CASH_FLOWS.values()))
# The columns of `Policies` that move an instalment across the valuation date.
_MOVED = ("already_issued", "premium_just_paid", "annuity_just_paid", "arrears_still_owed")


@dataclass(frozen=True)
class OpeningSide:
    """`rebased` is at the opening date. `expected` and `survivors` are at the closing date, on that basis rolled
    forward."""

    rebased: Stage
    expected: Stage
    survivors: Stage
    months: int

    @property
    def _steps_per_year(self) -> int:
        return self.rebased.builder.request.steps_per_year

    @property
    def _steps(self) -> int:
        return self.months * self._steps_per_year // 12

    def lines(self, block: Block, closing_counts: Floats, state: ChunkState) -> dict[str, Floats]:
        """`closing_counts` has each row's number of policies in the closing file, or NaN if it is not there."""
        size, draft = block.columns.height, block.draft
        position, counts_left = self._closing_position(draft), np.nan_to_num(closing_counts)
        months_left = draft.cover.end_months - draft.position.months - self.months
        # A policy whose term is up by the closing date has been paid, unless the closing file still has some of it.
        is_due = (months_left == 0) & (position.left_over >= 0) & (self.months > 0)
        is_over = (months_left < 0) | (is_due & (counts_left == 0.0))
        counts_left = counts_left * ~is_over
        aged = self._aged(draft, position, block.count * ~is_over)
        chances = [leg_chances(subset.book, self._steps, self._steps_per_year) for subset in block.subsets]
        expected_subsets = [
            # The legs stay those of the opening date, since a guarantee that starts in the period depends on who lived.
            replace(later, book=with_chances(_with(later.book, shape=subset.book.policies.shape), of_legs))
            for subset, later, of_legs in zip(block.subsets, aged, chances, strict=True)
        ]
        rebased = self.rebased.value(block.subsets, size, state)
        expected = self.expected.value(expected_subsets, size, state)
        survivors = self._value_survivors(aged, expected_subsets, chances, expected, counts_left, state)

        payments = self._payments(block.subsets, expected_subsets, is_over)
        lines = {f"paid_{kind}": no_amounts(size) for kind in CASH_FLOWS}
        for index, paid in enumerate(lines.values()):
            paid[:, BEST_ESTIMATE] = -_SIGNS[index] * payments[:, index]
        cash_flows = sum(lines.values(), no_amounts(size))
        growth = 1.0 / self.rebased.builder.economy.interest.discount_factors(np.array([self.months / 12]))[0] - 1.0
        interest, release = no_amounts(size), no_amounts(size)
        interest[:, BEST_ESTIMATE] = (expected - rebased - cash_flows)[:, BEST_ESTIMATE]
        interest[:, MARGIN] = growth * rebased[:, MARGIN]
        release[:, MARGIN] = (expected - rebased - interest)[:, MARGIN]
        return lines | {
            "rebased": rebased,
            "interest": interest,
            "release": release,
            "exits": survivors - expected,
            "changed_data": -survivors,
        }

    def _closing_position(self, draft: Draft) -> Positions:
        """Give where each opening row stands at the closing date, or at the end of its cover if that is sooner."""
        before = draft.position
        if not self.months:
            return before
        months, left_over = before.months + self.months, before.left_over
        already_issued = (months == 0) & (left_over > 0)
        if "issue_date" in draft.columns:
            # Months differ in length: an instalment on the 30th has been paid on 31 March, and is still due on 30 June.
            dates, closing_date = draft.columns.rows.select("issue_date"), self.expected.builder.request.valuation_date
            dated = positions(Columns(dates), closing_date, None, before.step_months, before.rounds)
            left_over = np.where(dated.months == months, dated.left_over, left_over)
            already_issued = np.where(dated.months == months, dated.already_issued, already_issued)
        months = np.minimum(months, draft.cover.end_months)
        return replace(before, months=months, left_over=left_over, already_issued=already_issued)

    def _aged(self, draft: Draft, after: Positions, count: Floats) -> list[Subset]:
        """Give the books of the opening rows at their closing positions, with `count` policies in each."""
        subsets = subsets_of(self.expected.builder.drafter, replace(draft, position=after), count)
        # A row states the annuity of its true policy year, whichever year its rounded duration lies in.
        first_year, last_year = (
            np.maximum((position.months - (position.left_over < 0)) // 12, draft.terms.deferral_years)
            for position in (draft.position, after)
        )
        rise = (1.0 + draft.terms.fields["escalation"]) ** (last_year - first_year)
        if (rise == 1.0).all():
            return subsets
        risen = []
        for subset in subsets:
            amounts = {name: getattr(subset.book.policies, name) for name in ("annuity", "arrears_still_owed")}
            book = _with(subset.book, **{name: amount * rise[subset.members] for name, amount in amounts.items()})
            risen.append(replace(subset, book=book))
        return risen

    def _value_survivors(
        self,
        aged: list[Subset],
        expected_subsets: list[Subset],
        chances: list[Floats],
        expected: Floats,
        counts: Floats,
        state: ChunkState,
    ) -> Floats:
        """Value the opening rows at the closing file's counts. Most are a multiple of their expected amounts."""
        multiples, to_value = np.zeros(len(counts)), []
        for subset, of_expected, of_legs in zip(aged, expected_subsets, chances, strict=True):
            members, policies = np.arange(len(counts))[subset.members], of_expected.book.policies
            expected_count = policies.number * of_legs[:, 0]
            has_one_leg = LEG_COUNTS[policies.shape.astype(np.int64)] == 1
            is_multiple = has_one_leg & (expected_count > 1e-100) & (self.survivors.correlation is None)
            multiples[members[is_multiple]] = counts[members[is_multiple]] / expected_count[is_multiple]
            if len(others := np.flatnonzero(~is_multiple & (counts[members] > 0.0))):
                book = replace(subset.book, policies=subset.book.policies.select(others))
                to_value.append(
                    replace(subset, members=members[others], book=_with(book, number=counts[members[others]]))
                )
        return multiples * expected + self.survivors.value(to_value, len(counts), state)

    def _payments(self, subsets: list[Subset], expected_subsets: list[Subset], is_over: np.ndarray) -> Floats:
        """Give the period's expected payments, by view, cash flow and policy."""
        payments, m = np.zeros((len(VIEWS), len(CASH_FLOWS), len(is_over))), self._steps_per_year
        for subset, later in zip(subsets, expected_subsets, strict=True) if self.months else ():
            for is_net in range(1 + subset.is_reinsured):
                book, later_book = (each.book if is_net else each.book.gross() for each in (subset, later))
                paid = payments_within(book, self._steps, m, is_over[subset.members])
                if any(getattr(later_book.policies, name).any() for name in _MOVED):
                    # An instalment that rounding puts on the closing date belongs to the side on which it truly falls.
                    unmoved = _with(later_book, **dict.fromkeys(_MOVED, np.zeros(1)))
                    paid += payments_within(unmoved, 1, m, False) - payments_within(later_book, 1, m, False)
                payments[is_net:, :, subset.members] = paid
        return payments


def _with(book: Book, **columns: Floats) -> Book:
    return replace(book, policies=book.policies._replace(**{name: column(values) for name, values in columns.items()}))
