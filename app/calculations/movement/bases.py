"""The bases that lie between the opening one and the closing one."""

from collections.abc import Mapping

from app.calculations.inputs.assumptions import Assumptions
from app.calculations.inputs.cases import choices, product_key
from app.calculations.inputs.changes import BasisEditor, changed_expenses, in_each_case
from app.calculations.inputs.expenses import Expenses
from app.calculations.inputs.policies.products import Product
from app.calculations.inputs.risks import Risks
from app.calculations.portfolios.lookup.terms import BUILT_IN
from app.core.portfolios.ageing import forward_curve
from app.core.risks import Hierarchy

# The fields of the basis that each step replaces, in the order of the steps. Products differ only in their treaties by
# then, since the rest of them is part of the model.
FIELDS_OF_STEP = {
    "mortality": ("mortality", "age_basis"),
    "lapse": ("lapse",),
    "expense": ("expense",),
    "reinsurance": ("reinsurance", "products"),
    "risks": ("risks", "cost_of_capital", "correlation", "capital_confidence"),
    "interest_rates": ("interest", "liquidity_premium", "capital_interest", "capital_interest_rate"),
}
_INFLATING = ("per_policy", "per_sum_assured", "per_claim")


def on_closing_model(opening: Assumptions, closing: Assumptions) -> Assumptions:
    """Give the opening basis with the closing run's products and formulas, and whatever else only that run needs."""
    changes = {
        "products": _with_treaties_of(closing.products, opening.products),
        "licat_formulas": closing.licat_formulas,
        "age_basis": opening.age_basis or closing.age_basis,
    }
    if opening.capital_interest is None and opening.capital_interest_rate is None:
        changes |= {name: getattr(closing, name) for name in ("capital_interest", "capital_interest_rate")}
    return opening.model_copy(update=changes)


def with_closed_plans(basis: Assumptions, opening: Assumptions) -> Assumptions:
    """Add the plans that only the opening run defines, which its file may still need."""
    known = {*BUILT_IN, *map(product_key, basis.products)}
    closed = {name: product for name, product in opening.products.items() if product_key(name) not in known}
    return basis.model_copy(update={"products": {**closed, **basis.products}})


def _with_treaties_of(products: Mapping[str, Product], opening: Mapping[str, Product]) -> dict[str, Product]:
    """Give the `products` with the opening treaties. A new plan keeps its own, since it had no other."""
    treaties = {product_key(name): product.reinsurance for name, product in opening.items()}
    changed = {}
    for name, product in products.items():
        key = product_key(name)
        treaty = treaties.get(key, None if key in BUILT_IN else product.reinsurance)
        changed[name] = product if treaty == product.reinsurance else product.model_copy(update={"reinsurance": treaty})
    for key in treaties.keys() & BUILT_IN.keys() - set(map(product_key, products)):
        if treaties[key] is not None:
            changed[key] = Product(reinsurance=treaties[key])
    return changed


def rolled_forward(basis: Assumptions, years: float, editor: BasisEditor) -> Assumptions:
    """Move the curves along their forward rates, and put amounts of expense into the money of the later date."""
    if not years:
        return basis

    def inflated(expenses: Expenses) -> Expenses:
        growth = (1.0 + expenses.inflation) ** years
        return changed_expenses(expenses, _INFLATING, growth) if expenses.inflation else expenses

    # A shock belongs to no case of the expenses, so it has a rate of inflation only if they share one.
    inflation, *other_rates = {expenses.inflation for expenses in choices(basis.expense)}

    def with_inflated_shock(risks: Risks) -> Risks:
        if risks.expense is None or not risks.expense.shock.absolute or not inflation or other_rates:
            return risks
        shock = risks.expense.shock
        shock = shock.model_copy(update={"absolute": risks.expense.shock.absolute * (1.0 + inflation) ** years})
        return risks.model_copy(update={"expense": risks.expense.model_copy(update={"shock": shock})})

    changes = {
        "expense": in_each_case(basis.expense, inflated),
        "risks": in_each_case(basis.risks, with_inflated_shock),
    }
    for name in ("interest", "capital_interest"):
        if (given := getattr(basis, name)) is not None and given.rate is None:
            changes[name] = editor.interest(forward_curve(given.curve(editor.context), years))
    return basis.model_copy(update=changes)


def steps_towards(start: Assumptions, closing: Assumptions) -> dict[str, Assumptions]:
    """Give the basis after each step that changes anything. The last of them is the closing basis."""
    bases, basis = {}, start
    for step, fields in FIELDS_OF_STEP.items():
        changed = basis.model_copy(update={name: getattr(closing, name) for name in fields})
        if changed != basis or _revisions(changed) != _revisions(basis):
            bases[step] = basis = changed
    return bases


def _revisions(basis: Assumptions) -> list[Hierarchy]:
    """Tell apart an alpha of 1 and one that was left out, which may be lowered. As fields, the two are equal."""
    return [risk.revisions() for risks in choices(basis.risks) for risk in risks.parameter_risks().values()]
