"""Expenses and commission as requests give them."""

from typing import Annotated

import numpy as np

from app.calculations.inputs.cases import BY_CASE, ONE, ONE_OR_CASES, Cases, Conditional
from app.core.arrays import Floats
from app.core.policies import book
from app.core.timeline import by_year
from app.fields import Amount, Amounts, InterestRate, Multiples, SharesOfSumAssured
from app.schema import InputModel


def table_row(values: float | list[float]) -> Floats:
    """Give a number, or a list by policy year whose last value continues, as a row of a book's tables."""
    row = np.array(values, dtype=np.float64, ndmin=1)
    return row if len(row) == 1 else by_year(row)


class Expenses(InputModel):
    """The expenses and commission of a policy. Yearly expenses are paid in equal parts at the start of each step."""

    per_policy: Amounts = 0.0
    """The yearly expense for each policy, in the money of the valuation date. A list gives it by policy year."""
    inflation: InterestRate = 0.0
    """The yearly growth, from the valuation date, of expenses per policy, per sum assured and per claim."""
    acquisition: Amount = 0.0
    """The expense that is paid once, at issue. It does not inflate."""
    commission: Multiples = 0.0
    """Commission as a share of each premium. A list gives it by policy year."""
    per_sum_assured: SharesOfSumAssured = 0.0
    """The yearly expense as a share of the sum assured: 0.0005 is 50 cents per thousand. A list gives it by policy
    year. Without a sum assured, it applies to the largest death benefit, or else the maturity benefit or annuity."""
    per_premium: Multiples = 0.0
    """The yearly expense as a share of the year's premium. A list gives it by policy year. Unlike commission, it is
    shocked by the expense risk. That on a single premium is paid at issue."""
    per_claim: Amounts = 0.0
    """The expense that is paid with a death benefit, in the money of the valuation date. A list gives it by policy
    year. The expense risk does not shock it."""

    def tables(self, multiple: float = 1.0) -> book.Expenses:
        """Give the expenses by policy year, with all but commission taken at a `multiple`."""
        rows = {name: book.column(getattr(self, name)) for name in book.Expenses._fields}
        if multiple != 1.0:
            rows = {name: row if name == "commission" else multiple * row for name, row in rows.items()}
        return book.Expenses(**rows)

    def has_expenses(self) -> bool:
        return any(row.any() for name, row in self.tables()._asdict().items() if name != "commission")


class ExpenseCase(Expenses, Conditional):
    """The expenses and commission of some of the policies."""


class ExpenseCases(Cases[ExpenseCase, Expenses]):
    """Expenses and commission that are chosen by a policy's attributes."""


ExpensesByCase = Annotated[Annotated[Expenses, ONE] | Annotated[ExpenseCases, BY_CASE], ONE_OR_CASES]
