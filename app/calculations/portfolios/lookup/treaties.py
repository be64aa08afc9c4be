"""The treaty that covers each policy of a block, and the share that it cedes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.calculations.inputs.expenses import table_row
from app.calculations.inputs.policies.policy_terms import Treaty, TreatyCase
from app.calculations.portfolios.columns import Columns, at, choose, filled
from app.calculations.portfolios.lookup.positions import Problem
from app.calculations.portfolios.lookup.terms import Terms
from app.core.arrays import Floats, Integers
from app.core.timeline import by_year
from app.readers.model_points.columns import NEWER_FIELD

CEDED_SHARE = f"{NEWER_FIELD}ceded_share"
# A file may round a share by this much.
_ROUNDED_SHARE = 0.005


@dataclass(frozen=True)
class Cessions:
    is_reinsured: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=bool))
    fields: dict[str, Floats] = field(default_factory=dict)
    """The columns of `Policies` that describe them."""
    allowances: Floats = field(default_factory=lambda: np.zeros(1))
    """By treaty and policy year."""
    problems: list[Problem] = field(default_factory=list)
    is_overridden: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=bool))
    """Marks a policy whose row gives another share than its treaty does."""
    has_retention: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=bool))


def cede(listed: Sequence[TreatyCase], listed_of: Integers, terms: Terms, columns: Columns) -> Cessions:
    """`listed_of` is the index of each policy's treaty in the list, or its length for none. A product's comes first."""
    treaties: list[Treaty | None] = [*listed, None, *(plan.product.reinsurance for plan in terms.plans)]
    by_product = terms.marked(lambda plan: plan.product.reinsurance is not None)
    treaty_of = choose(by_product, len(listed) + 1 + terms.plan_of, listed_of)
    has_treaty = np.array([treaty is not None for treaty in treaties]).take(treaty_of)

    share = np.zeros(columns.height)
    for index in np.unique(treaty_of).tolist():
        if (treaty := treaties[index]) is not None:
            covered = np.flatnonzero(np.broadcast_to(treaty_of == index, columns.height))
            share[covered] = treaty.ceded_share(at(terms.fields["sum_assured"], covered))
    stated = columns.numbers(CEDED_SHARE)
    is_overridden = has_treaty & (np.abs(stated - share) > _ROUNDED_SHARE)
    share = filled(stated, share)
    problems = [
        Problem(~has_treaty & (stated > 0.0), CEDED_SHARE, "no treaty covers this policy. Add one to reinsurance."),
        Problem(
            np.isnan(share) & (CEDED_SHARE not in columns), "sum_assured", "its treaty needs a share or a retention."
        ),
    ]
    # A treaty that leaves its share to the column cedes nothing where that is blank.
    share = filled(share, 0.0) * has_treaty

    def each(values: list[float]) -> Floats:
        return np.array(values, dtype=np.float64).take(treaty_of)

    is_renewable_term = each([treaty is not None and treaty.type == "yrt" for treaty in treaties])
    fields = {
        "coinsured_share": share * (1.0 - is_renewable_term),
        "renewable_term_share": share * is_renewable_term,
        "rate_multiple": each([treaty.rate_multiple if treaty else 0.0 for treaty in treaties]),
        "treaty": treaty_of.astype(np.float64),
    }
    allowances = np.array([by_year(table_row(treaty.allowance if treaty else 0.0)) for treaty in treaties])
    has_retention = each([treaty is not None and treaty.retention is not None for treaty in treaties]) > 0.0
    return Cessions(share > 0.0, fields, allowances, problems, is_overridden, has_retention)
