"""Sheets that rebuild one contract's value in live formulas, from its payments, rates and discount factors."""

from typing import Any

from xlsxwriter.utility import xl_col_to_name

from app.runs.exports.cells import MONEY, Pages, format_for

_TOP = 10
_PAYMENTS = ("premium", "annuity", "expense", "commission", "death_benefit", "surrender_value")
# Each column's formula. A name in braces is that column's cell in the same row.
_FLOWS = {
    "premiums": "{in_force}*{premium}",
    "annuities": "{in_force}*{annuity}",
    "expenses": "{in_force}*{expense}",
    "commissions": "{in_force}*{commission}",
    "claims": "{in_force}*{mortality}*{death_benefit}",
    "surrenders": "{in_force}*(1-{mortality})*{lapse}*{surrender_value}",
}
_PRESENT_VALUE = (
    "({annuities}+{expenses}+{commissions}-{premiums})*{discount_start}+({claims}+{surrenders})*{discount_claims}"
)


def add_rebuild(pages: Pages, result: dict[str, Any], loaded: bool) -> None:
    """The fair value on the loaded rates, or the best estimate. Formulas carry the run's own figures as their saved
    values, for viewers that do not calculate."""
    title, basis = ("Fair value", "loaded") if loaded else ("Best estimate", "best_estimate")
    flows, payments = result["cash_flows"], result["cash_flows"]["per_policy"]
    factors, expected = (loaded and flows["loaded_discounts"]) or flows, flows[basis]
    given = {"time": flows["time"]} | {name: result["rates"][name][basis] for name in ("mortality", "lapse")}
    given |= {name: payments[name] for name in _PAYMENTS} | ({"expense": payments["loaded_expense"]} if loaded else {})
    given |= {name: factors[name] for name in ("discount_start", "discount_claims")}
    names, steps = [*given, "in_force", *_FLOWS, "present_value"], len(flows["time"])

    def cells(step: int) -> dict[str, str]:
        return {name: f"{xl_col_to_name(at)}{_TOP + 2 + step}" for at, name in enumerate(names)}

    def survivors(step: int) -> str:
        return "{in_force}*(1-{mortality})*(1-{lapse})".format(**cells(step - 1)) if step else "$B$3"

    sheet = pages.add(title)
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, len(names), 15)
    sheet.freeze_panes(_TOP + 1, 1)
    for at, name in enumerate(names):
        pages.put(sheet, _TOP, at, name.replace("_", " ").capitalize(), pages.style("heading", align="right"))
        if name in given:
            style = pages.style("given", format_for(given[name], name))
            for step, value in enumerate(given[name]):
                pages.put(sheet, _TOP + 1 + step, at, value, style)
    money, in_force = pages.style(number=MONEY), pages.style(number="#,##0.000000")
    for step in range(steps):
        row, own = _TOP + 1 + step, {name: expected[name][step] for name in _FLOWS}
        sheet.write_formula(row, len(given), f"={survivors(step)}", in_force, expected["in_force"][step])
        for at, (name, formula) in enumerate(_FLOWS.items(), start=len(given) + 1):
            sheet.write_formula(row, at, "=" + formula.format(**cells(step)), money, own[name])
        worth = (own["annuities"] + own["expenses"] + own["commissions"] - own["premiums"]) * given["discount_start"][
            step
        ]
        worth += (own["claims"] + own["surrenders"]) * given["discount_claims"][step]
        sheet.write_formula(row, len(names) - 1, "=" + _PRESENT_VALUE.format(**cells(step)), money, worth)

    stored, parts = result["fair_value" if loaded else "best_estimate"], expected["present_values"]
    rebuilt = sum(parts.values()) - 2 * parts["premiums"]
    total = f"SUM({cells(0)['present_value']}:{cells(steps - 1)['present_value']})+" if steps else ""
    pages.put(sheet, 0, 0, f"{title}, rebuilt on the {basis.replace('_', '-')} rates", pages.style("title"))
    pages.put(sheet, 1, 0, "Blue figures are the run's: rates are for each step, and payments for one policy.")
    lines = [
        ("Policies", payments["count"], None),
        ("Maturity benefit", payments["maturity_benefit"], None),
        ("Discount factor to maturity", factors["discount_end"][-1] if steps else 1.0, None),
        ("Present value of maturities", parts["maturities"], f"={survivors(steps)}*B4*B5"),
        (title, rebuilt, f"={total}B6"),
        ("As the run gave it", stored, None),
        ("Difference", rebuilt - stored, "=B7-B8"),
    ]
    for row, (label, value, formula_) in enumerate(lines, start=2):
        pages.put(sheet, row, 0, label, pages.style("total" if label == title else ""))
        if formula_:
            sheet.write_formula(row, 1, formula_, pages.style("total" if label == title else "", MONEY), value)
        else:
            pages.put(sheet, row, 1, value, pages.style("given", format_for([value])))
