"""Each policy's amounts, schedules and terms, from its own columns and its product."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from app.calculations.inputs.cases import product_key
from app.calculations.inputs.expenses import table_row
from app.calculations.inputs.policies.products import Product
from app.calculations.portfolios.columns import Columns, at, both, choose, compact, filled
from app.calculations.portfolios.lookup.positions import BETWEEN_STEPS, Positions, Problem
from app.core.arrays import Floats, Integers
from app.core.policies.book import SINGLE_PREMIUM
from app.core.policies.legs import Lives
from app.core.timeline import YEARS, by_year
from app.readers.model_points.columns import NEWER_FIELD

SCHEDULED = ("death_benefit", "surrender_value", "premium", "annuity")
AMOUNTS = (*SCHEDULED, "maturity_benefit")
_ANNUITY = Product(annuity=1.0)
BUILT_IN = {
    "term": Product(),
    "wholelife": Product(),
    "endowment": Product(maturity_benefit=1.0),
    "annuity": _ANNUITY,
    "immediateannuity": _ANNUITY,
    "deferredannuity": _ANNUITY,
    "termto100": Product(premium_to_age=100),
}
_NEED_A_TERM = ("term", "endowment")
# A schedule that is larger than this, on an amount that is not a few units, was probably meant as an amount itself.
_LARGEST_USUAL_MULTIPLE, _MOST_UNITS = 20.0, 100.0


@dataclass(frozen=True)
class Plan:
    """The product of the policies that have one `name` in the column `product`."""

    name: str | None
    product: Product
    built_in: str | None
    """The key of the built-in product that it is, or is like."""
    is_defined: bool
    """Whether the request or its assumptions define it."""

    @property
    def is_annuity(self) -> bool:
        return BUILT_IN.get(self.built_in or "") is _ANNUITY

    @property
    def is_for_life(self) -> bool:
        """Whether it is meant to have no term."""
        return (
            self.built_in not in (None, *_NEED_A_TERM) or self.schedules("annuity") or bool(self.product.premium_to_age)
        )

    @property
    def leaves_premiums_open(self) -> bool:
        """Whether it is a built-in annuity whose definition says nothing of when premiums are paid."""
        fields = ("premium", "premium_years", "premium_to_age", "premium_frequency")
        return self.is_annuity and all(getattr(self.product, name) is None for name in fields)

    def schedules(self, amount: str) -> bool:
        return getattr(self.product, amount) is not None and self.largest_multiples[amount] != 0.0

    def promises(self, amount: str) -> bool:
        """Tell whether each of its policies must have this amount."""
        if getattr(self.product, amount) is None:
            return amount == "death_benefit" and self.built_in is not None and not self.is_annuity
        return self.schedules(amount)

    def has_large_multiple(self, amount: str) -> bool:
        return self.largest_multiples[amount] > _LARGEST_USUAL_MULTIPLE

    def schedule(self, amount: str) -> Floats:
        given = getattr(self.product, amount)
        return table_row(1.0 if given is None else given)

    @cached_property
    def largest_multiples(self) -> dict[str, float]:
        """By amount: the most that its schedule reaches. No schedule is ever negative."""
        return {amount: float(self.schedule(amount).max()) for amount in AMOUNTS}

    @cached_property
    def defaults(self) -> dict[str, float]:
        return self.product.as_columns()


class Catalogue:
    """The products of one request. A definition that starts from a built-in one changes only the fields it gives."""

    def __init__(self, products: Mapping[str, Product]) -> None:
        self._defined = {product_key(name): product for name, product in products.items()}
        self._plans: dict[str | None, Plan] = {}

    def __bool__(self) -> bool:
        return bool(self._defined)

    def plan(self, name: str | None) -> Plan:
        if name not in self._plans:
            self._plans[name] = self._new_plan(name)
        return self._plans[name]

    def _new_plan(self, name: str | None) -> Plan:
        key = product_key(name or "")
        defined = self._defined.get(key)
        built_in = product_key(defined.like) if defined and defined.like else key if key in BUILT_IN else None
        product = BUILT_IN.get(built_in or "", Product())
        if defined is not None:
            changes = {field: getattr(defined, field) for field in defined.model_fields_set}
            product = product.model_copy(update={field: value for field, value in changes.items() if value is not None})
        return Plan(name, product, built_in, defined is not None)


class Terms:
    """What each policy of a block pays, and for how long. Arrays are by policy, and may have one element for all."""

    def __init__(self, catalogue: Catalogue, columns: Columns, position: Positions) -> None:
        self.plan_of: Integers
        names, self.plan_of = columns.codes("product") if "product" in columns else ([None], np.zeros(1, np.int64))
        self.plans = [catalogue.plan(name) for name in names]
        self._columns = columns
        self.problems: list[Problem] = []
        self.flags: dict[str, np.ndarray] = {}
        """By the code of a warning: the policies that it is about."""
        self.fields: dict[str, Floats] = {}
        """The columns of `Policies` that follow from the terms."""

        is_unknown = self.marked(lambda plan: "product" in columns and not plan.is_defined and not plan.built_in)
        self.flags["products_undefined"] = is_unknown
        self._problem(is_unknown & bool(catalogue), "product", "{} is not among products.")
        self.deferral_years = columns.numbers("deferral_years", self.each(lambda plan: plan.product.deferral_years))
        self._settle_premium_dates(position)
        self._settle_amounts()
        self._settle_term(position)
        self.rounded = position.rounded | self._stop_premiums_on_a_step(position)
        """Marks the policies whose duration, term or premium term was rounded."""
        self._settle_lives_and_annuity(position)

    def each(self, value: Callable[[Plan], float | None]) -> Floats:
        """Give a figure of each policy's product, with NaN for None."""
        return self._by_policy(np.array([value(plan) for plan in self.plans], dtype=np.float64))

    def marked(self, test: Callable[[Plan], bool | np.bool_]) -> np.ndarray:
        return self._by_policy(np.array([test(plan) for plan in self.plans], dtype=bool))

    def pays(self, amount: str) -> np.ndarray:
        """Mark the policies that have such a payment in some policy year."""
        has_amount = compact(self.fields[amount] > 0.0)
        return (
            has_amount & self.marked(lambda plan: plan.largest_multiples[amount] > 0.0)
            if has_amount.any()
            else has_amount
        )

    def schedules(self, amount: str) -> Floats:
        """Give the products' schedules by policy year, one row for each, or a single 1 if none has one."""
        rows = [plan.schedule(amount) for plan in self.plans]
        return np.ones(1) if all((row == 1.0).all() for row in rows) else np.array([by_year(row) for row in rows])

    def _by_policy(self, by_plan: np.ndarray) -> np.ndarray:
        is_uniform = len(by_plan) == 1 or len({value.tobytes() for value in by_plan}) == 1
        return by_plan[:1] if is_uniform else by_plan.take(self.plan_of)

    def _stated_or_default(self, field: str, otherwise: float) -> Floats:
        return self._columns.newer(field, self.each(lambda plan: plan.defaults.get(field, otherwise)))

    def _problem(self, marked: np.ndarray, column: str, sentence: str) -> None:
        """Note a problem. A {} in its sentence stands for the policy's product."""
        # If the explanation held `self`, the block's arrays would be freed only when the collector next ran.
        plans, plan_of = self.plans, self.plan_of

        def explanation(index: int) -> str:
            return sentence.format(plans[at(plan_of, index)].name or "a blank")

        self.problems.append(Problem(marked, column, explanation))

    def _settle_premium_dates(self, position: Positions) -> None:
        frequency = self._stated_or_default("premium_frequency", 0.0)
        years = filled(position.premium_months / 12.0, self.each(lambda plan: plan.product.premium_years))
        self.is_made_single = np.zeros(1, dtype=bool)
        """Marks the immediate annuities whose rows give a mode or a premium term that one payment does not fit."""
        if (is_open := self.marked(lambda plan: plan.leaves_premiums_open)).any():
            # An immediate annuity is bought with one payment, and a deferred one is paid for until it starts.
            is_bought = is_open & (self.deferral_years == 0) & (years != 0)
            self.is_made_single = is_bought & (frequency != SINGLE_PREMIUM) & ((frequency > 0) | (years > 1))
            frequency = choose(is_bought, SINGLE_PREMIUM, frequency)
            years = filled(years, choose(is_open, self.deferral_years, np.nan))
        years = np.minimum(filled(years, YEARS), YEARS)
        if any(plan.product.premium_to_age is not None for plan in self.plans):
            years = np.fmin(years, self.each(lambda plan: plan.product.premium_to_age) - position.ages)
        self.fields |= {"premium_frequency": frequency, "premium_years": years}

    def _stated_premium(self) -> Floats:
        """Give the yearly or single premium that each row states."""
        premium, frequency = self._columns.numbers("premium"), self.fields["premium_frequency"]
        if (column := f"{NEWER_FIELD}modal_premium") not in self._columns:
            return premium
        instalment = self._columns.numbers(column)
        lacks_mode = np.isnan(premium) & (instalment > 0.0) & (frequency == 0.0)
        self._problem(lacks_mode, column, "a modal premium needs a mode. Give one, or give {} a premium_frequency.")
        return filled(premium, instalment * np.abs(frequency))

    def _settle_amounts(self) -> None:
        """The sum assured is paid on death, unless the product is an annuity, or is the user's and pays it as one."""
        columns = self._columns
        sum_assured = columns.numbers("sum_assured")
        self.has_premium_column = "premium" in columns or f"{NEWER_FIELD}modal_premium" in columns
        stated = {name: self._stated_premium() if name == "premium" else columns.numbers(name) for name in AMOUNTS}
        annuities = self.marked(lambda plan: plan.is_annuity)
        pays_sum_as_annuity = self.marked(lambda plan: not plan.built_in and plan.schedules("annuity")) & np.isnan(
            stated["annuity"]
        )
        takes_sum = {name: self.marked(partial(Plan.schedules, amount=name)) for name in AMOUNTS}
        takes_sum["premium"] = choose(np.array(self.has_premium_column), False, takes_sum["premium"])
        takes_sum["death_benefit"] = takes_sum["death_benefit"] | ~(annuities | pays_sum_as_annuity)

        unfunded = uses_sum = oversized = np.zeros(1, dtype=bool)
        for name in AMOUNTS:
            amount = filled(stated[name], choose(takes_sum[name], sum_assured, np.nan))
            if annuities.any() and takes_sum[name].any():
                uses_sum = uses_sum | (takes_sum[name] & np.isnan(stated[name]))
            if (missing := compact(np.isnan(amount))).any() and takes_sum[name].any():
                unfunded = unfunded | (missing & takes_sum[name] & self.marked(partial(Plan.promises, amount=name)))
            self.fields[name] = choose(missing, 0.0, amount)
            if (is_large := self.marked(partial(Plan.has_large_multiple, amount=name))).any():
                self.flags["product_multiple_large"] = self.flags.get("product_multiple_large", False) | is_large
                oversized = oversized | (is_large & (self.fields[name] > _MOST_UNITS))
        self.oversized = oversized
        """Marks the policies whose product's large multiple applies to what is already an amount of money."""
        lacks_sum = compact(np.isnan(sum_assured))
        stated_sum = filled(sum_assured, stated["death_benefit"], 0.0) if lacks_sum.any() else sum_assured
        self.sum_assured = choose(takes_sum["annuity"] & np.isnan(stated["annuity"]), 0.0, stated_sum)
        """The sum assured that each row states, unless it stands for an annuity."""
        self.fields["maturity_benefit"] = self.fields["maturity_benefit"] * self.each(
            lambda plan: plan.schedule("maturity_benefit")[0]
        )
        size = choose(lacks_sum, 0.0, sum_assured)
        for name in ("death_benefit", "maturity_benefit", "annuity"):
            if size.min() > 0.0:
                break
            size = choose(size > 0.0, size, self.fields[name])
        self.fields["sum_assured"] = size
        self._problem(unfunded, "sum_assured", "{} needs it, or a column for each of its benefits.")
        self.flags["premiums_from_sum_assured"] = takes_sum["premium"]
        self.flags["sum_assured_unused"] = both(annuities, lambda: (sum_assured > 0.0) & ~uses_sum)

    def _settle_term(self, position: Positions) -> None:
        months = filled(position.term_months, 12.0 * self.each(lambda plan: plan.product.term_years))
        is_for_life = self.marked(lambda plan: plan.is_for_life)
        self.whole_life = compact(~np.isfinite(months))
        self.term_months: Integers = choose(self.whole_life, 0.0, months).astype(np.int64)
        """From issue. It is 0 for cover for life."""
        self.ends_today = compact(self.term_months == position.months) & ~self.whole_life
        """Marks the policies whose duration, after any rounding, is their whole term."""
        self.flags["whole_life_assumed"] = both(self.whole_life, lambda: np.isnan(months) & ~is_for_life)
        needs_term = self.marked(lambda plan: plan.built_in in _NEED_A_TERM) | (self.fields["maturity_benefit"] > 0.0)
        needs_deferral = self.marked(lambda plan: plan.built_in == "deferredannuity")
        self._problem(self.whole_life & needs_term, "term_years", "this policy needs a term.")
        self._problem(
            needs_deferral & (self.deferral_years == 0),
            "deferral_years",
            "a deferred annuity needs its years of deferral.",
        )
        self._problem(both(is_for_life, lambda: months == 0), "term_years", "for cover for life, leave it blank.")

    def _stop_premiums_on_a_step(self, position: Positions) -> np.ndarray:
        """Round or refuse a premium term that ends inside a step, and mark the policies that were rounded.

        A step collects all of its premiums at its start, so it would also collect those after the premium term. That
        cannot happen where each instalment has a step of its own.
        """
        step_months, frequency = position.step_months, self.fields["premium_frequency"]
        if step_months == 1 or np.isnan(position.premium_months).all():
            return np.zeros(1, dtype=bool)
        months = np.round(12.0 * self.fields["premium_years"])
        is_pooled = (frequency == 0.0) | (frequency * step_months > 12)
        is_ahead = (months > position.months) & (self.whole_life | (months < self.term_months))
        off_step: np.ndarray = (months % step_months != 0) & is_pooled & is_ahead & self.pays("premium")
        if position.rounds:
            nearest = np.floor(months / step_months + 0.5) * step_months
            self.fields["premium_years"] = choose(off_step, nearest / 12.0, self.fields["premium_years"])
            return off_step
        self.problems.append(
            Problem(off_step, "premium_years", lambda index: f"month {at(months, index):g} {BETWEEN_STEPS}")
        )
        return np.zeros(1, dtype=bool)

    def _settle_lives_and_annuity(self, position: Positions) -> None:
        """A product's `lives` and `survivor_share` are for those of its policies that they can apply to."""
        columns, has_second_life = self._columns, ~np.isnan(position.second_ages)
        self.lives = choose(has_second_life, self._stated_or_default("lives", Lives.SINGLE), Lives.SINGLE).astype(
            np.int64
        )
        second_life = next(
            (name for name in (f"{NEWER_FIELD}second_issue_age", f"{NEWER_FIELD}second_birth_date") if name in columns),
            "",
        )
        self._problem(
            has_second_life & (self.lives == Lives.SINGLE),
            second_life,
            "a second life needs lives: first_death or last_death. Give it in a column, or for the product {}.",
        )
        self._problem(
            ~has_second_life & (columns.newer("lives") > 0), f"{NEWER_FIELD}lives", "the policy has no second life."
        )
        self._problem(
            (self.lives != Lives.LAST_DEATH)
            & (columns.newer("survivor_share") > 0.0)
            & (columns.newer("survivor_share") < 1.0),
            f"{NEWER_FIELD}survivor_share",
            "a share to the survivor needs a second life, and lives of last_death.",
        )
        for field, otherwise in (
            ("annuity_frequency", 0.0),
            ("in_arrears", 0.0),
            ("escalation", 0.0),
            ("survivor_share", 1.0),
        ):
            self.fields[field] = self._stated_or_default(field, otherwise)
        guarantee = self._stated_or_default("guarantee_years", 0.0)
        if guarantee.any():
            guarantee = guarantee * self.pays("annuity")
            outlasts = (guarantee > 0) & ~self.whole_life & (12 * (self.deferral_years + guarantee) > self.term_months)
            self._problem(outlasts, "term_years", "the annuity's guarantee outlasts the term, which counts from issue.")
        self.fields |= {"guarantee_years": guarantee, "deferral_years": self.deferral_years}


def defined_among(plans: Iterable[Plan]) -> set[str]:
    """Give the keys of those plans that the request defines."""
    return {product_key(plan.name or "") for plan in plans if plan.is_defined}
