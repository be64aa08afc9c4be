"""How long each policy of a block runs, and whether the mortality tables last that long."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from app.calculations.portfolios.columns import at, choose, compact
from app.calculations.portfolios.lookup.lives import Rows, marked_between
from app.calculations.portfolios.lookup.terms import Terms
from app.core.arrays import Floats, Integers
from app.core.policies.legs import Lives
from app.core.timeline import YEARS


@dataclass(frozen=True)
class Cover:
    """The lives are every policy's first, followed by the second lives of the policies that have one."""

    end_months: Integers
    """By policy, from issue."""
    policy_years: tuple[Integers, Integers]
    """By policy: the first policy year that is still to run, and the one after the last."""
    second_lives: Integers
    """The indices of the policies that have one."""
    first_year: Integers
    """By life: the first policy year for which it needs a rate."""
    end_year: Integers
    """By life: the policy year after the last for which it needs a rate."""
    closing_year: Floats
    """By life: the policy year from which its mortality is 1."""
    last_open_rate: Floats
    """By life: the last rate of its table, if cover for life had to close that table. Otherwise it is NaN."""
    lacks_rates: np.ndarray
    """By life, or one for all."""

    def by_life(self, values: np.ndarray) -> np.ndarray:
        return _by_life(values, self.second_lives)

    def policies_with(self, marked_lives: np.ndarray) -> np.ndarray:
        """Mark the policies that have a marked life."""
        count = len(self.end_months)
        if len(marked_lives) in (1, count):
            return marked_lives
        marked = marked_lives[:count].copy()
        marked[self.second_lives] |= marked_lives[count:]
        return marked


def _by_life(by_policy: np.ndarray, second_lives: Integers) -> np.ndarray:
    return np.append(by_policy, by_policy[second_lives]) if len(second_lives) and len(by_policy) > 1 else by_policy


def find_cover(terms: Terms, months: Integers, mortality: Rows, second_lives: Integers, multiplier: Floats) -> Cover:
    """`second_lives` are the indices of the policies that have one, and `multiplier` is by life."""
    by_life, lives = partial(_by_life, second_lives=second_lives), len(months) + len(second_lives)
    end_months = np.broadcast_to(terms.term_months, len(months))
    current_year, end_year = np.maximum(months, 0) // 12, (end_months + 11) // 12
    for_life, lengths = by_life(terms.whole_life), mortality.lengths
    # If even the shortest table outlasts every term, then it can stand for all.
    is_ample = not for_life.any() and end_year.max() < lengths.min()
    lengths = lengths.min(keepdims=True) if is_ample else lengths.take(mortality.entry_of)
    closing_year, last_open_rate = np.full(1, float(YEARS)), np.full(1, np.nan)
    lacks_rates = lengths == 0
    years_from_table = np.full(1, YEARS)
    # A life's table has to close if cover is for life, or if the term outlasts the table.
    outlasts = np.zeros(1, dtype=bool) if is_ample else compact(by_life(end_year) > lengths)
    must_close = for_life | (outlasts & by_life(end_months > months) if outlasts.any() else outlasts)
    if must_close.any():
        closing = np.flatnonzero(np.broadcast_to(must_close, lives))
        length, year = lengths[closing], at(by_life(current_year), closing)
        lifelong, last_year = np.broadcast_to(at(for_life, closing), len(closing)), np.maximum(length - 1, 0)
        death = mortality.first_certain_deaths(
            closing, np.where(lifelong, np.minimum(year, last_year), last_year), multiplier
        )
        closing_year, last_open_rate = np.full(lives, float(YEARS)), np.full(lives, np.nan)
        forced = lifelong & (death < 0)
        extra_year = forced & mortality.ends_with_survivors.take(mortality.entry_of[closing]) & (length < YEARS)
        closing_year[closing] = np.where(death >= 0, death, np.where(lifelong, last_year + extra_year, YEARS))
        lacks_rates[closing] |= year >= length + extra_year
        if extra_year.any():
            years_from_table = np.full(lives, YEARS)
            years_from_table[closing[extra_year]] = length[extra_year]
        last_rates = mortality.rates[mortality.row_of[closing[forced]], last_year[forced]]
        last_open_rate[closing[forced]] = last_rates * at(multiplier, closing[forced])
        if terms.whole_life.any():
            lifetime = _lifetime_in_years(terms, closing_year.astype(np.int64) + 1, second_lives)
            end_months, end_year = (
                choose(terms.whole_life, 12 * lifetime, end_months),
                choose(terms.whole_life, lifetime, end_year),
            )
    first_year = choose(end_months > months, current_year, end_year)
    needs_until = (
        np.minimum(by_life(end_year), closing_year.astype(np.int64) + 1) if must_close.any() else by_life(end_year)
    )
    tabulated_years = by_life(first_year), np.minimum(needs_until, years_from_table)
    lacks_rates = lacks_rates | marked_between(np.isnan(mortality.tabulated), mortality.entry_of, *tabulated_years)
    return Cover(
        end_months,
        (first_year, end_year),
        second_lives,
        by_life(first_year),
        needs_until,
        closing_year,
        last_open_rate,
        lacks_rates,
    )


def _lifetime_in_years(terms: Terms, by_life: Integers, second_lives: Integers) -> Integers:
    """Give the policy years until the death that ends each policy, or until the end of its guarantee."""
    count = len(by_life) - len(second_lives)
    years = by_life[:count].copy()
    first, second = years[second_lives], by_life[count:]
    is_first_death = at(terms.lives, second_lives) == Lives.FIRST_DEATH
    years[second_lives] = np.where(is_first_death, np.minimum(first, second), np.maximum(first, second))
    guarantee = terms.fields["guarantee_years"]
    can_start = (guarantee > 0) & (terms.deferral_years < years)
    return choose(can_start, np.maximum(years, terms.deferral_years + guarantee), years).astype(np.int64)
