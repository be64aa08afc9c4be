"""A block's policies as books for the engine: one for each combination of expenses, risks and reinsurance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.calculations.inputs.cases import choices
from app.calculations.inputs.resolver import resolve_risks
from app.calculations.portfolios.columns import dense
from app.calculations.portfolios.lookup.drafts import Draft, Drafter
from app.calculations.portfolios.lookup.instalments import rounding_adjustments
from app.calculations.portfolios.lookup.lives import BlockShocks
from app.calculations.portfolios.lookup.terms import SCHEDULED
from app.core.arrays import Floats, Integers
from app.core.policies.book import Book, Policies, Tables, shapes
from app.core.risks import RiskSet, Target


@dataclass(frozen=True)
class Subset:
    """The policies of a block that share their expenses and their risks, and are either all reinsured or none."""

    members: Integers | slice
    """Their indices in the block."""
    book: Book
    """Net of reinsurance."""
    risks: RiskSet
    expense_case: int
    is_reinsured: bool


def subsets_of(drafter: Drafter, draft: Draft, count: Floats) -> list[Subset]:
    """Divide a block that has no bad rows. `count` is the number of policies that each row stands for."""
    given, policies = drafter.given, _policies(draft, count, drafter.request.steps_per_year)
    rates = {"mortality": draft.rows[Target.MORTALITY].rates, "lapse": draft.rows[Target.LAPSE].rates}
    schedules = {name: draft.terms.schedules(name) for name in SCHEDULED}
    tables = Tables.of(rates | schedules | {"allowance": draft.cessions.allowances})
    all_expenses, all_risks = choices(given.expense), choices(given.risks)
    cases = draft.cases["risks"] * len(all_expenses) + draft.cases["expense"]
    keys, subset_of = dense(cases * 2 + draft.cessions.is_reinsured)
    risk_sets: dict[int, RiskSet] = {}
    subsets = []
    for number, key in enumerate(keys.tolist()):
        risk_case, expense_case = divmod(key // 2, len(all_expenses))
        if risk_case not in risk_sets:
            lives = draft.cover.by_life(draft.cases["risks"] == risk_case)
            shocks = BlockShocks(drafter.finder, choices(given.mortality), draft.rows, lives)
            consistent = given.licat_formulas == "consistent"
            risk_sets[risk_case] = resolve_risks(all_risks[risk_case], given.cost, consistent, shocks)
        members = slice(None) if len(keys) == 1 else np.flatnonzero(subset_of == number)
        chosen = policies if isinstance(members, slice) else policies.select(members)
        expenses = all_expenses[expense_case]
        book = Book(chosen, tables, expenses.tables(), expenses.inflation)
        subsets.append(Subset(members, book, risk_sets[risk_case], expense_case, is_reinsured=bool(key % 2)))
    return subsets


def _policies(draft: Draft, count: Floats, steps_per_year: int) -> Policies:
    terms, cover, months, height = draft.terms, draft.cover, draft.position.months, draft.columns.height
    step_months, end_year = 12 // steps_per_year, cover.policy_years[1]
    months_to_year_end = 12 * end_year
    ends_mid_year = (months_to_year_end != cover.end_months).any()
    by_life = {
        "life": draft.rows[Target.MORTALITY].row_of,
        "multiplier": draft.multiplier,
        "closing_year": cover.closing_year,
    }
    columns: dict[str, Any] = (
        terms.fields
        | draft.cessions.fields
        | {name: values[:height] if len(values) > height else values for name, values in by_life.items()}
    )
    columns |= {
        "steps": np.subtract(months_to_year_end, months, dtype=np.float64) / step_months,
        "end_year": end_year,
        "unused_steps": (months_to_year_end - cover.end_months) // step_months if ends_mid_year else 0.0,
        "number": count,
        "product": terms.plan_of,
        "already_issued": draft.position.already_issued,
        "lapse": draft.rows[Target.LAPSE].row_of,
    }
    columns |= rounding_adjustments(terms, draft.position)
    if len(draft.second_lives) or terms.fields["guarantee_years"].any():
        columns["shape"] = shapes(terms.lives, months // 12, terms.deferral_years, terms.fields["guarantee_years"])
    if len(draft.second_lives):
        for name, values in by_life.items():
            columns[f"second_{name}"] = second = np.zeros(height)
            second[draft.second_lives] = values[height:] if len(values) > 1 else values
    return Policies.of(columns)
