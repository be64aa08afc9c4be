"""The result of valuing a portfolio. Liabilities are positive."""

from app.calculations.valuation_result import Confidence, Figures, PresentValues
from app.core.margins.methods import Method
from app.errors import Fault
from app.schema import OutputModel


class RiskTotal(OutputModel):
    capital: float
    """For this risk alone, added over the policies."""
    allocated_capital: float
    """The same; or under a correlation matrix, times the whole portfolio's Euler factor for this risk."""


class Totals(Figures):
    model_points: int
    """The rows that were valued."""
    policies: float
    """The sum of their counts."""
    risks: dict[str, RiskTotal]
    """The capital for each, by its name."""
    present_values: PresentValues
    """On the best estimate."""


class Group(Totals):
    key: dict[str, str | None]
    """The value of each column of `group_by`, as text."""


class YearlyCashFlows(OutputModel):
    """Expected amounts on the best estimate, undiscounted."""

    year: list[int]
    """1 is the year that starts at the valuation date."""
    premiums: list[float]
    """Received, and shown as positive."""
    annuities: list[float]
    """Paid to those in force."""
    expenses: list[float]
    """Per-policy and acquisition expenses."""
    commissions: list[float]
    """Paid on premiums."""
    claims: list[float]
    """Death benefits."""
    surrenders: list[float]
    """Paid on lapse."""
    maturities: list[float]
    """Paid to those who reach the term."""


class PortfolioRunOff(OutputModel):
    """Totals at each anniversary of the valuation date, for the policies that the best estimate expects to be left."""

    time: list[int]
    """Years from the valuation date."""
    in_force: list[float]
    """Those policies, with any still to be issued."""
    best_estimate: list[float]
    """The value on best-estimate assumptions."""
    fair_value: list[float]
    """The value with the static and dynamic margins."""
    shocked_value: list[float]
    """The fair value plus the capital for parameter risk."""
    margin: list[float]
    """The fair value less the best estimate."""
    capital: list[float]
    """For all risks, contagion included, after any diversification."""
    capital_by_risk: dict[str, list[float]]
    """Each risk's own, before any diversification."""


class PortfolioResult(OutputModel):
    method: Method
    steps_per_year: int
    """Of the projection. The series here are yearly whatever it is."""
    totals: Totals
    """For the whole portfolio."""
    confidence_level: Confidence | None
    """Null without capital."""
    dropped: int
    """Rows left out, when the file was read and in this run."""
    bad_rows: list[Fault]
    """The first 100 of those left out in this run."""
    groups: list[Group]
    """By `group_by`."""
    cash_flows: YearlyCashFlows
    runoff: PortfolioRunOff | None
    """Unless `runoff` was false."""
