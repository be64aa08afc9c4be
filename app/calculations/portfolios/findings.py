"""What is worth a warning in the model points themselves. Each part marks its policies, and the counts are reported."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.calculations.contracts.life import CLOSING_RATES, implausible_mortality
from app.calculations.contracts.resolution import FINER_THAN_STEPS
from app.calculations.inputs.cases import choices, product_key
from app.calculations.inputs.tables import MortalityTable
from app.calculations.portfolios.columns import at, choose, compact, dense
from app.calculations.portfolios.lookup.cover import Cover
from app.calculations.portfolios.lookup.drafts import Draft, Drafter
from app.calculations.portfolios.lookup.lives import Rows, marked_between
from app.calculations.portfolios.lookup.terms import Terms
from app.calculations.portfolios.lookup.treaties import CEDED_SHARE
from app.core.arrays import Integers
from app.core.policies.book import SINGLE_PREMIUM
from app.core.risks import Target
from app.core.timeline import YEARS
from app.notices import Notice, Severity, by_size
from app.readers.wording import counted


class _Wording(NamedTuple):
    """The rest of a sentence that starts with a number of model points, and from what share of them it matters."""

    sentence: str
    check_from: float = 0.0
    unfit_from: float = math.inf


_NOTE, _MATERIAL = math.inf, 0.01
_WORDINGS = {
    "products_undefined": _Wording(
        "had a product that is not known, so only the row's own columns were valued. Define it in products.",
        0.0,
        _MATERIAL,
    ),
    "product_multiple_large": _Wording(
        "had a product with a multiple above 20. A product's schedules multiply the policy's own amount, or its sum "
        "assured: write 1 for the whole of it."
    ),
    "annuity_lapses": _Wording(
        "had an annuity that lapses while in payment, with no surrender value. If it cannot, give lapse by "
        "cases, with a rate of 0 for annuities.",
        0.0,
        _MATERIAL,
    ),
    "annuity_never_starts": _Wording(
        "ended before the annuity started. The term and the deferral both count from issue; for life, leave the "
        "term blank.",
        0.0,
        _MATERIAL,
    ),
    "premiums_with_annuity": _Wording(
        "still paid premiums once the annuity had started. For a purchase price, give the product a "
        'premium_frequency of "single".'
    ),
    "premium_taken_as_price": _Wording(
        "had an immediate annuity with a premium mode or term, but its premium was taken as the purchase price, paid "
        "once at issue. For regular premiums, give the product a premium_frequency."
    ),
    "escalation_without_annuity": _Wording(
        "had a product with escalation, but no annuity for it to raise. For cover or premiums that rise, give the "
        "product a schedule."
    ),
    "no_benefit": _Wording(
        "paid nothing on death, at maturity or as an annuity. Check the amounts and terms.", 0.0, 0.5
    ),
    "no_premiums": _Wording("had no premium column, and counted as paid up. Map one, or add one of zeros."),
    "whole_life_assumed": _Wording("had no term, and counted as whole life."),
    "premiums_from_sum_assured": _Wording(
        "had no premium column, so the product's premium schedule was taken as a share of the sum assured."
    ),
    "shock_not_rated": _Wording(
        "had a mortality_multiplier or improvement that moves the base rates, but not the shock's own. A relative or "
        "absolute shock would follow them."
    ),
    "implausible_mortality": _Wording(
        "met a mortality rate above 0.1 before age 65. If the rates are per thousand, divide them by 1000."
    ),
    "ceded_share_unused": _Wording(
        "had a ceded share, but the request has no treaty, so every figure is gross. Give the treaty under reinsurance."
    ),
    "ceded_share_from_file": _Wording(
        "had a ceded share in the file that differs from their treaty's share or retention, and took its place. To "
        "use the treaty's, list that column in the upload's options.attributes.",
        _NOTE,
    ),
    "frequency_finer_than_step": _Wording(
        f"had payments that are more frequent than the steps. {FINER_THAN_STEPS}", _MATERIAL
    ),
    "sum_assured_unused": _Wording(
        "had both an annuity and a sum assured, which was not used. To pay it on death, give the product a "
        "death_benefit of 1.",
        _NOTE,
    ),
    "table_closed": _Wording(
        "had cover for life on a mortality table that ends below 1. Its last rate was taken as 1, or in a table of "
        "survivors the rate of the year after.",
        _NOTE,
    ),
    "durations_rounded": _Wording("had a duration or term that was rounded to the nearest {step}.", _NOTE),
}
_STEP_NAMES = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}


def product_count(key: str) -> str:
    """Give the name under which a product's being used is counted."""
    return f"product {key}"


def graver_count(code: str, severity: Severity) -> str:
    """Give the name under which a finding's policies are counted if, taken alone, they would have this severity."""
    return f"{code} {severity}"


def find_flags(drafter: Drafter, draft: Draft) -> dict[str, np.ndarray]:
    """Mark the policies that each warning is about."""
    cover, mortality, tables = draft.cover, draft.rows[Target.MORTALITY], choices(drafter.given.mortality)
    flags = draft.terms.flags | _payment_flags(
        draft.terms, cover, draft.rows[Target.LAPSE], drafter.request.steps_per_year
    )
    flags["durations_rounded"] = draft.terms.rounded
    flags["table_closed"] = cover.policies_with(~np.isnan(cover.last_open_rate))
    flags["implausible_mortality"] = cover.policies_with(_implausible_lives(tables, mortality, cover))
    flags["ceded_share_from_file"] = draft.cessions.is_overridden
    if not drafter.has_treaties:
        flags["ceded_share_unused"] = draft.columns.numbers(CEDED_SHARE) > 0.0
    shocks = [
        [risk.shock for risk in (risks.mortality, risks.longevity) if risk and risk.shock]
        for risks in choices(drafter.given.risks)
    ]
    if (has_shocked_table := np.array([any(shock.is_table for shock in of_case) for of_case in shocks])).any():
        is_improved = np.array([table.improvement is not None for table in tables]).take(draft.cases["mortality"])
        flags["shock_not_rated"] = has_shocked_table.take(draft.cases["risks"]) & cover.policies_with(
            is_improved | (draft.multiplier != 1.0)
        )
    return flags


def find_graver_flags(drafter: Drafter, draft: Draft) -> dict[str, np.ndarray]:
    """Mark those flagged policies whose own value is materially moved."""
    flags = {graver_count("product_multiple_large", Severity.UNFIT): draft.terms.oversized}
    flags[graver_count("ceded_share_from_file", Severity.CHECK)] = (
        draft.cessions.is_overridden & draft.cessions.has_retention
    )
    for severity, rate in CLOSING_RATES.items():
        flags[graver_count("table_closed", severity)] = draft.cover.policies_with(draft.cover.last_open_rate <= rate)
    if drafter.request.duration_rounding and drafter.request.steps_per_year < 4:
        flags[graver_count("durations_rounded", Severity.CHECK)] = draft.terms.rounded
    return flags


def _payment_flags(terms: Terms, cover: Cover, lapse: Rows, steps_per_year: int) -> dict[str, np.ndarray]:
    """Mark the policies whose payments may not be what was meant."""
    fields, annuities, premiums = terms.fields, terms.pays("annuity"), terms.pays("premium")
    is_covered = (terms.pays("death_benefit") | annuities) & compact(cover.end_months > 0)
    too_frequent = (
        (premiums & (fields["premium_frequency"] > steps_per_year))
        if fields["premium_frequency"].max() > steps_per_year
        else False
    )
    flags = {
        "no_benefit": ~(is_covered | terms.pays("maturity_benefit")),
        "frequency_finer_than_step": too_frequent | (annuities & (fields["annuity_frequency"] > steps_per_year)),
    }
    if (escalates := terms.marked(lambda plan: bool(plan.product.escalation))).any():
        flags["escalation_without_annuity"] = escalates & ~annuities
    if not terms.has_premium_column:
        may_pay = (fields["premium_years"] > 0) & terms.marked(lambda plan: plan.schedule("premium").any())
        flags["no_premiums"] = may_pay & ~(premiums | annuities)
    if annuities.any():
        first_year, end_year = cover.policy_years
        first_paid = np.maximum(first_year, terms.deferral_years.astype(np.int64))
        regular = (
            premiums
            & (fields["premium_frequency"] != SINGLE_PREMIUM)
            & terms.marked(lambda plan: plan.product.premium is None)
        )
        flags["annuity_never_starts"] = annuities & (terms.deferral_years >= end_year)
        flags["premiums_with_annuity"] = (
            annuities & regular & (np.minimum(fields["premium_years"], end_year) > first_paid)
        )
        flags["premium_taken_as_price"] = premiums & terms.is_made_single
        flags["annuity_lapses"] = annuities & _lapses_for_nothing(terms, lapse, first_paid, end_year)
    return flags


def _lapses_for_nothing(terms: Terms, lapse: Rows, first_year: Integers, end_year: Integers) -> np.ndarray:
    """Mark the policies that have a year with a scheduled annuity and a lapse rate, and no surrender value."""
    plans = len(terms.plans)
    keys, kind_of = dense((lapse.row_of * plans + terms.plan_of) * 2 + (terms.fields["surrender_value"] > 0.0))
    row, plan = np.divmod(keys // 2, plans)
    annuity, surrender = (
        at(np.broadcast_to(terms.schedules(name), (plans, YEARS)).ravel(), plan[:, None] * YEARS + np.arange(YEARS))
        for name in ("annuity", "surrender_value")
    )
    unpaid = (keys % 2 == 0)[:, None] | (surrender == 0.0)
    return marked_between((lapse.rates[row] > 0.0) & (annuity > 0.0) & unpaid, kind_of, first_year, end_year)


def _implausible_lives(tables: Sequence[MortalityTable], mortality: Rows, cover: Cover) -> np.ndarray:
    """Mark the lives that meet inline rates which look like rates per thousand."""
    is_inline = np.array([table.rates is not None for table in tables]).take(mortality.cases, mode="clip")
    marks = choose(
        is_inline[:, None],
        implausible_mortality(mortality.tabulated, mortality.ages[:, None] + np.arange(YEARS)),
        False,
    )
    return marked_between(marks, mortality.entry_of, cover.first_year, cover.end_year)


def counted_notices(
    counts: Mapping[str, int], rows: float, products: Iterable[str], steps_per_year: int
) -> Iterator[Notice]:
    """Word the `counts` of a portfolio of this many `rows`. `products` are the names that the request defines."""
    for code, wording in _WORDINGS.items():
        if count := counts.get(code):
            severity = by_size(count / rows, wording.check_from, wording.unfit_from)
            if counts.get(graver_count(code, Severity.UNFIT), 0) >= _MATERIAL * rows:
                severity = Severity.UNFIT
            elif severity is Severity.NOTE and any(
                counts.get(graver_count(code, grade)) for grade in (Severity.UNFIT, Severity.CHECK)
            ):
                severity = Severity.CHECK
            sentence = wording.sentence.replace("{step}", _STEP_NAMES[steps_per_year])
            yield Notice(code, f"{counted(count, 'model point')} {sentence}", severity)
    if unused := [name for name in products if not counts.get(product_count(product_key(name)))]:
        yield Notice("products_unused", f"No policy has these products, so check their spelling: {', '.join(unused)}.")
