"""A block of model points with everything looked up, before it is known which of its rows can be valued."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from app.calculations.calculation import Context
from app.calculations.inputs.assumptions import inline
from app.calculations.inputs.cases import Cases, attribute_names, choices
from app.calculations.inputs.policies.policy_terms import matching_treaty
from app.calculations.portfolios.columns import Columns, at
from app.calculations.portfolios.lookup.cover import Cover, find_cover
from app.calculations.portfolios.lookup.lives import NO_CASE, Entries, RateFinder, Rows
from app.calculations.portfolios.lookup.positions import Positions, positions
from app.calculations.portfolios.lookup.terms import Catalogue, Terms
from app.calculations.portfolios.lookup.treaties import Cessions, cede
from app.calculations.portfolios.request import PortfolioInput
from app.core.arrays import Floats, Integers
from app.core.risks import Target
from app.errors import InputError

# The assumptions that can differ by case.
BY_CASE = ("mortality", "lapse", "expense", "risks")
_ONE_CASE = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True)
class Draft:
    """An array that is by life has every policy's first life, and then the `second_lives`."""

    columns: Columns
    position: Positions
    terms: Terms
    second_lives: Integers
    """The indices of the policies that have one."""
    multiplier: Floats
    """The multiple of mortality, by life."""
    rows: dict[Target, Rows]
    cover: Cover
    cases: dict[str, Integers]
    """By the name of an assumption: the index of each policy's case. That of mortality is by life."""
    cessions: Cessions


class Drafter:
    """Drafts each block of one request's model points."""

    def __init__(self, request: PortfolioInput, context: Context, find_column: Callable[[str, str], str]) -> None:
        """`find_column` gives the stored name of a column, from its name and that of the field which asks for it."""
        self.request = request
        self.context = context
        self.given = given = inline(request.assumptions)
        self.age_basis = request.age_basis or given.age_basis
        self.finder = RateFinder(request.valuation_date, context)
        products = {**given.products, **request.products}
        self._catalogue = Catalogue(products)
        self.treaties = given.reinsurance if request.reinsurance is None else request.reinsurance
        self.has_treaties = bool(self.treaties) or any(product.reinsurance for product in products.values())
        attributes = [attribute for name in BY_CASE for attribute in attribute_names(getattr(given, name))]
        self.case_columns = {attribute: find_column(attribute, "assumptions") for attribute in attributes}
        attributes = [attribute for treaty in self.treaties for attribute in treaty.when or ()]
        self.treaty_columns = {attribute: find_column(attribute, "reinsurance") for attribute in attributes}

    def draft(self, columns: Columns) -> Draft:
        request, given = self.request, self.given
        rounds = request.duration_rounding is not None
        position = positions(columns, request.valuation_date, self.age_basis, 12 // request.steps_per_year, rounds)
        terms = Terms(self._catalogue, columns, position)
        cases = {name: self._cases(getattr(given, name), columns) for name in BY_CASE}
        ages, months = np.broadcast_to(position.ages, columns.height), position.months
        multiplier = columns.numbers("mortality_multiplier", 1.0)
        entries = Entries.of(cases["lapse"], ages)
        lapse = self.finder.lapse(choices(given.lapse) if given.lapse else [], entries)

        second_lives = np.arange(0)
        if terms.lives.any():
            second_lives = np.flatnonzero(np.broadcast_to(terms.lives, columns.height))

            def by_life(first: np.ndarray, second: np.ndarray) -> np.ndarray:
                parts = (np.broadcast_to(first, columns.height), np.broadcast_to(second, len(second_lives)))
                return np.concatenate(parts)

            second_cases = self._cases(given.mortality, columns.of_second_lives(second_lives))
            cases["mortality"] = by_life(cases["mortality"], second_cases)
            ages = by_life(ages, at(position.second_ages, second_lives).astype(np.int64))
            months = by_life(months, months[second_lives])
            multiplier = by_life(multiplier, at(columns.newer("second_mortality_multiplier", 1.0), second_lives))
        if cases["mortality"] is not cases["lapse"]:
            entries = Entries.of(cases["mortality"], ages)
        has_trend = any(risks.trend for risks in choices(given.risks))
        mortality = self.finder.mortality(choices(given.mortality), entries, months, has_trend)
        cover = find_cover(terms, position.months, mortality, second_lives, multiplier)

        cessions = Cessions()
        if self.has_treaties:
            cases["reinsurance"] = _matched(columns, self.treaty_columns, self._treaty)
            cessions = cede(self.treaties, np.maximum(cases["reinsurance"], 0), terms, columns)
        rows = {Target.MORTALITY: mortality, Target.LAPSE: lapse}
        return Draft(columns, position, terms, second_lives, multiplier, rows, cover, cases, cessions)

    def _cases(self, assumption: object, columns: Columns) -> Integers:
        if not isinstance(assumption, Cases):
            return _ONE_CASE
        column_of = {attribute: self.case_columns[attribute] for attribute in attribute_names(assumption)}
        return _matched(columns, column_of, assumption.matching)

    def _treaty(self, attributes: Mapping[str, str]) -> int:
        index = matching_treaty(self.treaties, attributes)
        return len(self.treaties) if index is None else index


def _matched(columns: Columns, column_of: Mapping[str, str], matching: Callable[[Mapping[str, str]], int]) -> Integers:
    """Give the index that `matching` finds for each policy's attributes, or `NO_CASE` where it refuses them."""
    combinations, combination_of = columns.combinations(list(column_of.values()))

    def index(values: tuple[str | None, ...]) -> int:
        try:
            return matching({name: value or "" for name, value in zip(column_of, values, strict=True)})
        except InputError:
            return NO_CASE

    found = np.array([index(values) for values in combinations], dtype=np.int64)
    return found[:1] if (found == found[0]).all() else found.take(combination_of)
