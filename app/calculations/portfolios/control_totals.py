"""Control totals: what a run valued, to be agreed to the system that the model points came from."""

from app.calculations.portfolios.columns import sums_by
from app.calculations.portfolios.lookup.terms import Terms
from app.calculations.sheets import MONEY, Sheet
from app.core.arrays import Floats
from app.core.policies.book import SINGLE_PREMIUM
from app.schema import OutputModel

CONTROL_TOTALS = "Control totals"


class ControlTotal(OutputModel):
    """Totals of the amounts that the model points state, times their counts. They are gross of reinsurance, and before
    any product's schedule."""

    model_points: int
    """The number of rows."""
    policies: float
    """The sum of their counts."""
    sum_assured: float
    """The sum assured, or else the death benefit. One that stands for an annuity is counted under `annuity`."""
    yearly_premium: float
    """The yearly premium, which for a modal premium is the instalment times the number in a year."""
    single_premium: float
    """Single premiums and the purchase prices of annuities, whether or not they have been paid."""
    annuity: float
    """The yearly annuity."""


class _Named(OutputModel):
    product: str | None
    """The value in the column `product`. It is null for a blank, or if there is no such column."""


class ProductControlTotal(ControlTotal, _Named):
    """The control totals of one product."""


class ControlTotals(ControlTotal):
    """The totals of the model points that were valued, to agree to the source system."""

    by_product: list[ProductControlTotal]
    """The same totals for each product."""


def control_sums(terms: Terms, count: Floats, rows: int) -> list[tuple[list[str | None], dict[str, float]]]:
    """Give a block's sums for each of its products."""
    premium, is_single = terms.fields["premium"], terms.fields["premium_frequency"] == SINGLE_PREMIUM
    has_singles = bool(is_single.any())
    amounts = {
        "sum_assured": terms.sum_assured,
        "yearly_premium": premium * ~is_single if has_singles else premium,
        "single_premium": premium * is_single if has_singles else 0.0 * count[:1],
        "annuity": terms.fields["annuity"],
    }
    series = {"model_points": 1.0 + 0.0 * count[:1], "policies": count}
    series |= {name: amount * count if amount[0] or amount.any() else amount[:1] for name, amount in amounts.items()}
    sums = {name: sums_by(terms.plan_of, len(terms.plans), values, rows) for name, values in series.items()}
    return [
        ([plan.name], {name: totals[index] for name, totals in sums.items()}) for index, plan in enumerate(terms.plans)
    ]


def control_sheet(totals: ControlTotals) -> Sheet:
    rows: list[ControlTotal] = [*totals.by_product, totals]
    formats = {"model_points": ",d", "policies": ",.10g"}
    columns = [
        (name.replace("_", " ").capitalize(), [getattr(row, name) for row in rows], formats.get(name, MONEY))
        for name in ControlTotal.model_fields
    ]
    names = [*(row.product or "(blank)" for row in totals.by_product), "Total"]
    return Sheet(CONTROL_TOTALS, [("Product", names, ""), *columns], total_rows=(-1,))
