"""A portfolio's assumptions as tables by plan, with each table and curve under its name."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.calculations.inputs.cases import Cases, attribute_key, choices
from app.calculations.inputs.expenses import Expenses
from app.calculations.inputs.policies.policy_terms import Treaty
from app.calculations.inputs.policies.products import Product
from app.calculations.inputs.risks import PARAMETER_RISKS, DecrementShock, ParameterRisk
from app.calculations.inputs.tables import Improvement, TableSource
from app.calculations.portfolios.table_names import describe_when
from app.calculations.sheets import Sheet
from app.runs.exports.report.books import ReportedBook, percent
from app.runs.exports.report.layout import Block, Fact, Facts

_LONGEST_LIST = 8
_EXPENSE_SHARES = ("inflation", "commission", "per_sum_assured", "per_premium")
_SCHEDULES = ("death_benefit", "surrender_value", "maturity_benefit", "premium", "annuity")
_Row = dict[str, Any]


def assumption_blocks(book: ReportedBook) -> Iterator[Block]:
    given, request = book.given, book.request
    yield _settings(book)
    products = {**given.products, **request.products}
    plans = [
        {"Plan": name, "Like": _words(product.like), "Terms": _terms(product)} for name, product in products.items()
    ]
    mortality = [
        whose | _table(book, table) | {"Improvement": _improvement(book, table.improvement)}
        for whose, table in _by_plan(given.mortality)
    ]
    lapses = [whose | _table(book, table) for whose, table in _by_plan(given.lapse)] if given.lapse else []
    expenses = [whose | _expenses(case) for whose, case in _by_plan(given.expense)]
    risks = [
        whose | {"Risk": name.capitalize()} | _risk(book, name, risk)
        for whose, case in _by_plan(given.risks)
        for name in PARAMETER_RISKS
        if (risk := getattr(case, name))
    ]
    treaties = [
        _whose({"product": name}) | _treaty(product.reinsurance)
        for name, product in products.items()
        if product.reinsurance
    ]
    listed = given.reinsurance if request.reinsurance is None else request.reinsurance
    treaties += [_whose(treaty.when) | _treaty(treaty) for treaty in listed]
    tables = {
        "Plans": plans,
        "Mortality": mortality,
        "Lapses": lapses,
        "Expenses": expenses,
        "Risks": risks,
        "Reinsurance": treaties,
    }
    for title, rows in tables.items():
        headings = [heading for heading in (rows or [{}])[0] if any(row[heading] for row in rows)]
        if len(headings) > 1 or (rows and title == "Plans"):
            yield Sheet(title, [(heading, [row[heading] for row in rows], "") for heading in headings])
    if correlation := given.correlation:
        names = [name.replace("_", " ").capitalize() for name in correlation.risks]
        columns = [(name, list(row), ".4f") for name, row in zip(names, correlation.matrix, strict=True)]
        yield Sheet("Correlations", [("Risk", names, ""), *columns])


def _settings(book: ReportedBook) -> Facts:
    given, request = book.given, book.request
    prescribed = book.interest(given.capital_interest) if given.capital_interest else None
    settings = {
        "Interest": book.interest(given.interest),
        "Liquidity premium": percent(given.liquidity_premium) if given.liquidity_premium else None,
        "Cost of capital": None if given.cost_of_capital is None else percent(given.cost_of_capital),
        "Interest for capital": prescribed
        if given.capital_interest_rate is None
        else percent(given.capital_interest_rate),
        "Confidence of the shocks": percent(given.capital_confidence),
        "Claims are paid": f"At the {request.claim_timing} of each step",
        "Ages": _words(request.age_basis or given.age_basis),
        "Durations": "Rounded to the nearest step" if request.duration_rounding else None,
    }
    title = f"Assumptions of the {book.role} run" if book.role else "Assumptions"
    return Facts(title, [Fact(label, [text]) for label, text in settings.items() if text])


def _words(name: str | None) -> str | None:
    return name and name.replace("_", " ").capitalize()


def _whose(when: dict[str, Any] | None, otherwise: str = "All plans") -> _Row:
    """Give the plans that some conditions name, and the rest of those conditions."""
    plans = [values for name, values in (when or {}).items() if attribute_key(name) == "product"]
    others = {name: values for name, values in (when or {}).items() if attribute_key(name) != "product"}
    return {"Plan": ", ".join(np.atleast_1d(plans[0]).tolist()) if plans else otherwise, "For": describe_when(others)}


def _by_plan(given: Any) -> Iterator[tuple[_Row, Any]]:
    for case in choices(given):
        when = getattr(case, "when", None)
        yield _whose(when, "All others" if isinstance(given, Cases) and when is None else "All plans"), case


def _by_year(values: float | Sequence[float], is_share: bool) -> str:
    """Put a number, or a list by policy year, into words.

    >>> _by_year([0.6, 0.1, 0.02], is_share=True)
    '60%, 10%, then 2%'
    """
    texts = [percent(value) if is_share else f"{value:,.10g}" for value in np.atleast_1d(values).tolist()]
    if len(texts) > _LONGEST_LIST:
        return f"{', '.join(texts[:3])} … {texts[-1]} in year {len(texts)}"
    return f"{', '.join(texts[:-1])}, then {texts[-1]}" if len(texts) > 1 else texts[0]


def _rates(book: ReportedBook, source: TableSource) -> str:
    if source.dataset is not None:
        return book.names[source.dataset] + (", ultimate" if source.ultimate_only else "")
    rates = source.rates or []
    if source.first_age is None:
        return f"By policy year: {_by_year(rates, is_share=True)}"
    return f"Inline rates for ages {source.first_age} to {source.first_age + len(rates) - 1}"


def _table(book: ReportedBook, table: Any) -> _Row:
    return {"Table": _rates(book, table), "Multiplier": percent(table.multiplier)}


def _improvement(book: ReportedBook, given: Improvement | None) -> str | None:
    if given is None:
        return None
    scale = "Inline rates by age" if given.rate is None else f"{percent(given.rate)} a year"
    return f"{book.names[given.dataset] if given.dataset else scale}, from {given.base_year}"


def _expenses(given: Expenses) -> _Row:
    return {
        name.replace("_", " ").capitalize(): _by_year(values, name in _EXPENSE_SHARES) if np.any(values) else None
        for name in Expenses.model_fields
        for values in [getattr(given, name)]
    }


def _risk(book: ReportedBook, name: str, risk: ParameterRisk) -> _Row:
    shock, size, alpha = risk.shock, None, None
    if isinstance(shock, DecrementShock) and shock.is_table:
        size = f"To: {_rates(book, shock)}"
    elif shock is not None and shock.relative is not None:
        size = percent(shock.relative, "+")
    elif shock is not None and shock.absolute is not None:
        size = f"{shock.absolute:+,.10g} a policy" if name == "expense" else f"{100 * shock.absolute:+.10g} points"
    if shock is not None:
        alpha = str(risk.alpha) if "alpha" in risk.model_fields_set else "1, or lower if needed"
    contagion = getattr(risk, "contagion", 0.0)
    only_adverse = ", where adverse" if getattr(risk, "contagion_adverse_only", False) else ""
    return {
        "Shock": f"{size}, or the opposite" if risk.two_sided else size,
        "Alpha": alpha,
        "Hierarchy": ", ".join(f"{multiple:.10g}" for multiple in risk.hierarchy or ()),
        "Contagion": percent(contagion) + only_adverse if contagion else None,
    }


def _treaty(treaty: Treaty) -> _Row:
    ceded = "As the model points say" if treaty.share is None else percent(treaty.share)
    is_renewable = treaty.type == "yrt"
    return {
        "Type": "Yearly renewable term" if is_renewable else "Coinsurance",
        "Ceded": ceded if treaty.retention is None else f"Above {treaty.retention:,.15g}",
        "Allowance": _by_year(treaty.allowance, is_share=True) if np.any(treaty.allowance) else None,
        "Price": f"{percent(treaty.rate_multiple)} of mortality" if is_renewable else None,
    }


def _terms(product: Product) -> str:
    def term(name: str, value: Any) -> str:
        if name in (*_SCHEDULES, "escalation", "survivor_share"):
            value = _by_year(value, is_share=True)
        return f"{_words(name)}: {str(value).replace('_', ' ')}."

    fields = product.model_dump(exclude_unset=True, exclude_none=True, exclude={"like", "reinsurance"})
    return " ".join(term(name, value) for name, value in fields.items())
