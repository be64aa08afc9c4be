"""The payments that rounding a policy's duration would move across the valuation date."""

import numpy as np

from app.calculations.portfolios.lookup.positions import Positions
from app.calculations.portfolios.lookup.terms import Terms
from app.core.arrays import Floats
from app.core.timeline import YEARS


def rounding_adjustments(terms: Terms, position: Positions) -> dict[str, Floats]:
    """Give the columns of `Policies` that keep each instalment, and each rise of an annuity, on its true side of today.

    Otherwise the errors would not cancel over a book. Rounding down to an instalment date would count a premium that
    has been received, and rounding up to one would never lose any. Amounts that are spread over every step are not
    biased in this way, and stay as they are.
    """
    fields, months = terms.fields, position.months
    columns: dict[str, Floats] = {}

    def falls_today(frequency: Floats) -> np.ndarray:
        is_dated = (frequency > 0.0) & (frequency * position.step_months <= 12.0)
        return is_dated & (months * frequency % 12.0 == 0.0) if is_dated.any() else is_dated

    if not position.left_over.any():
        return columns
    is_older, is_younger = position.left_over > 0, position.left_over < 0
    if (premium_today := falls_today(fields["premium_frequency"])).any():
        columns["premium_just_paid"] = 1.0 * (is_older & premium_today)
    if not (fields["annuity_frequency"].any() or fields["escalation"].any()):
        return columns

    annuity_today, has_started = falls_today(fields["annuity_frequency"]), months > 12 * terms.deferral_years
    columns["annuity_just_paid"] = 1.0 * (is_older & annuity_today)
    schedules = np.broadcast_to(terms.schedules("annuity"), (len(terms.plans), YEARS))
    yearly = fields["annuity"] * schedules[terms.plan_of, np.clip((months - 1) // 12, 0, YEARS - 1)]
    instalment = yearly / np.maximum(fields["annuity_frequency"], 1.0)
    owed = instalment * fields["in_arrears"] * (is_younger & annuity_today & has_started)
    columns["arrears_still_owed"] = owed * ~terms.ends_today
    if terms.ends_today.any():
        # A policy that is rounded up to the end of its term has no step left to pay in, but it does mature.
        columns["maturity_benefit"] = fields["maturity_benefit"] + owed * terms.ends_today
    # The stated annuity is that of the true policy year, so one that is rounded up to an anniversary rises at once.
    rises_today = is_younger & has_started & (months % 12 == 0)
    columns["annuity"] = fields["annuity"] * (1.0 + fields["escalation"] * rises_today)
    return columns
