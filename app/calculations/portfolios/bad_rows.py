"""The rows of a block that the assumptions cannot value, and the reason for each."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from app.calculations.contracts.resolution import resolve
from app.calculations.inputs.cases import attribute_names, choices
from app.calculations.inputs.policies.contract import Contract, SecondLife
from app.calculations.portfolios.columns import Columns, as_text, at
from app.calculations.portfolios.lookup.drafts import BY_CASE, Draft, Drafter
from app.calculations.portfolios.lookup.lives import NO_CASE, marked_between
from app.calculations.portfolios.lookup.positions import BIRTH_DATES, Problem
from app.core.policies.legs import Lives
from app.core.risks import Target
from app.errors import InputError
from app.readers.cells.streams import ROW
from app.readers.model_points.columns import NEWER_FIELD
from app.readers.model_points.rows import BadRows, row_fault


def find_bad_rows(
    drafter: Drafter, draft: Draft, headings: Mapping[str, str], most_listed: int
) -> tuple[BadRows, np.ndarray]:
    """Report each bad row once, for the first of its problems. Give the marks of those rows too."""
    bad, rows = BadRows(), draft.columns.rows
    is_bad = np.zeros(rows.height, dtype=bool)
    for marked, column, explanation in row_problems(drafter, draft):
        if not marked.any():
            continue
        places = np.flatnonzero(marked & ~is_bad)
        listed = places[rows[ROW].gather(places).arg_sort().to_numpy()][:most_listed].tolist()
        cells = as_text(rows[column].gather(listed)).to_list() if column in draft.columns else [None] * len(listed)
        faults = []
        for index, cell in zip(listed, cells, strict=True):
            reason = explanation if isinstance(explanation, str) else explanation(index)
            faults.append(row_fault("model_points", rows[ROW][index], headings.get(column, column), reason, cell))
        bad.add(len(places), faults)
        is_bad |= marked
    return bad, is_bad


def row_problems(drafter: Drafter, draft: Draft) -> Iterator[Problem]:
    """Give every reason why a policy cannot be valued, with the plainest first."""
    yield from (*draft.terms.problems, *draft.position.problems, *draft.cessions.problems)
    explain = partial(_refusal_as_one_contract, drafter, draft)
    for name in BY_CASE:
        if attributes := attribute_names(getattr(drafter.given, name)):
            has_no_case = draft.cover.policies_with(draft.cases[name] == NO_CASE)
            yield Problem(has_no_case, drafter.case_columns[attributes[0]], explain)
    if drafter.has_treaties:
        column = next(iter(drafter.treaty_columns.values()), "sum_assured")
        sentence = "two treaties cover this policy. Narrow one of them."
        yield Problem(draft.cases["reinsurance"] == NO_CASE, column, sentence)
    age = "issue_age" if "issue_age" in draft.columns else BIRTH_DATES["issue_age"]
    yield Problem(_lacks_other_rates(drafter, draft) | draft.cover.lacks_rates[: draft.columns.height], age, explain)
    second_age = f"{NEWER_FIELD}second_issue_age"
    second_age = second_age if second_age in draft.columns else BIRTH_DATES[second_age]
    yield Problem(draft.cover.policies_with(draft.cover.lacks_rates), second_age, explain)
    has_ended = draft.cover.end_months < draft.position.months
    if "issue_date" in draft.columns:
        sentence = "the valuation date is past the end of the cover. Check that this is the extract for that date."
        yield Problem(has_ended & ~draft.terms.whole_life, "issue_date", sentence)
    yield Problem(has_ended, "issue_date" if "issue_date" in draft.columns else "duration_months", explain)


def _lacks_other_rates(drafter: Drafter, draft: Draft) -> np.ndarray:
    """Mark the policies whose cover reaches a year that their lapse table, or a table of shocked rates, leaves out."""
    cover, lapse = draft.cover, draft.rows[Target.LAPSE]
    years = {Target.MORTALITY: (cover.first_year, cover.end_year), Target.LAPSE: cover.policy_years}
    marked: np.ndarray = marked_between(np.isnan(lapse.tabulated), lapse.entry_of, *cover.policy_years)
    for case, risks in enumerate(choices(drafter.given.risks)):
        for risk, target in (
            (risks.mortality, Target.MORTALITY),
            (risks.longevity, Target.MORTALITY),
            (risks.lapse, Target.LAPSE),
        ):
            if risk and risk.shock and risk.shock.is_table:
                gaps = np.isnan(drafter.finder.shocked_entries(risk.shock, draft.rows[target], target))
                lacking = cover.policies_with(marked_between(gaps, draft.rows[target].entry_of, *years[target]))
                marked = marked | (lacking & (draft.cases["risks"] == case))
    return marked


def _refusal_as_one_contract(drafter: Drafter, draft: Draft, index: int) -> str:
    """Explain why the assumptions cannot value a policy, in the words that one contract would be refused with."""

    def attributes(columns: Columns, row: int) -> dict[str, str]:
        cells = {name: columns.rows[column][row : row + 1] for name, column in drafter.case_columns.items()}
        return {name: as_text(cell).item() or "" for name, cell in cells.items()}

    position, terms, request = draft.position, draft.terms, drafter.request
    contract = Contract.model_construct(
        issue_age=int(at(position.ages, index)),
        duration_months=int(position.months[index]),
        term_months=None if at(terms.whole_life, index) else int(at(terms.term_months, index)),
        mortality_multiplier=float(at(draft.multiplier, index)),
        attributes=attributes(draft.columns, index),
    )
    if lives := Lives(int(at(terms.lives, index))):
        second_life = SecondLife.model_construct(
            issue_age=int(at(position.second_ages, index)),
            attributes=attributes(draft.columns.of_second_lives(np.array([index])), 0),
            mortality_multiplier=float(at(draft.columns.newer("second_mortality_multiplier", 1.0), index)),
        )
        contract = contract.model_copy(update={"second_life": second_life, "lives": lives.name.lower()})
    given = drafter.given.model_copy(update={"reinsurance": []})
    try:
        resolve(given, contract, request.valuation_date, request.steps_per_year, drafter.context)
    except InputError as error:
        fault = error.faults[0]
        return ("for the second life: " if "second_life" in fault.field else "") + fault.message
    return "the assumptions do not cover this policy."
