"""Each policy's amounts and schedules, from its own columns and its product."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from app.calculations.inputs.contract import schedule
from app.calculations.portfolios.request import Product
from app.core.arrays import Floats, Integers
from app.core.portfolios.book import MATURITY, YEARS
from app.core.portfolios.worlds import by_year
from app.errors import InputError

AMOUNTS = ("death_benefit", "surrender_value", "premium", "annuity", "maturity_benefit")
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
_FOR_LIFE = BUILT_IN.keys() - {"term", "endowment"}


def product_key(name: str) -> str:
    """Whole life, whole-life and WHOLE_LIFE are one product."""
    return re.sub(r"[\s_-]+", "", name).casefold()


def distinct(column: pl.Series) -> tuple[list[str | None], Integers]:
    """A column's values in order of first appearance, and each row's place among them."""
    values = column.unique(maintain_order=True)
    if len(values) == 1:
        return values.to_list(), np.zeros(len(column), dtype=np.int64)
    places = column.replace_strict(values, range(len(values)), return_dtype=pl.Int64)
    return values.to_list(), places.to_numpy(writable=True)


def numbers(rows: pl.DataFrame, name: str, otherwise: float | Floats = np.nan) -> Floats:
    """A numeric column, with `otherwise` where it is blank or absent."""
    if name not in rows:
        return np.broadcast_to(np.asarray(otherwise, dtype=np.float64), rows.height).copy()
    given = rows[name].to_numpy(writable=True)
    return np.where(np.isnan(given), otherwise, given) if rows[name].has_nulls() else given


@dataclass(frozen=True)
class Terms:
    """By policy, but for `names` and `schedules`, which are by product. A `term_years` of NaN is cover for life.

    `undefined` marks a product that is named but not known, and `for_life` one that is meant to have no term.
    `unfunded` marks a policy with no amount for a benefit of its product, and `premium_rated` one whose premium is a
    share of its sum assured. `idle_sum` marks an annuity that has a sum assured, and no use for it.
    """

    names: list[str | None]
    schedules: Floats
    product: Integers
    amounts: Floats
    term_years: Floats
    premium_years: Integers
    deferral_years: Floats
    undefined: np.ndarray
    for_life: np.ndarray
    needs_term: np.ndarray
    needs_deferral: np.ndarray
    unfunded: np.ndarray
    premium_rated: np.ndarray
    idle_sum: np.ndarray

    def has(self, kind: int) -> np.ndarray:
        """Whether each policy has such a cash flow in some policy year."""
        given: np.ndarray = self.amounts[kind] > 0.0
        return given if kind == MATURITY else self.where_scheduled(kind, given)

    def where_scheduled(self, kind: int, marked: np.ndarray) -> np.ndarray:
        """Those of the `marked` policies whose product's schedule of this kind is not all zero."""
        by_product = np.asarray(self.schedules[:, kind].any(axis=1))
        return marked if by_product.all() else marked & by_product[self.product]


class Catalogue:
    def __init__(self, products: Mapping[str, Product]) -> None:
        """A definition of a built-in product changes only the fields that it gives."""
        self._own = {
            product_key(name): BUILT_IN.get(product_key(name), own).model_copy(
                update=own.model_dump(exclude_unset=True, exclude_none=True)
            )
            for name, own in products.items()
        }
        if len(self._own) < len(products):
            raise InputError.at("products", "Two names differ only in letter case, spaces or dashes. Rename one.")

    def defined(self, names: Iterable[str | None]) -> set[str]:
        """The keys of those that the request defines."""
        return {product_key(name or "") for name in names} & self._own.keys()

    def terms(self, rows: pl.DataFrame) -> Terms:
        names: list[str | None] = [None]
        names, index = distinct(rows["product"]) if "product" in rows else (names, np.zeros(rows.height, np.int64))
        keys = [product_key(name or "") for name in names]
        products = [self._own.get(key) or BUILT_IN.get(key) or Product() for key in keys]
        named = list(zip(keys, products, strict=True))

        def each(values: Sequence[float | None], kind: type = float) -> np.ndarray:
            by_product: np.ndarray = np.array(values, dtype=kind)
            return by_product.take(index) if len(set(values)) > 1 else np.full(rows.height, by_product[0])

        def marked(flags: Iterable[bool]) -> np.ndarray:
            return each(list(flags), bool)

        sum_assured, amounts = numbers(rows, "sum_assured"), np.zeros((len(AMOUNTS), rows.height))
        # The sum assured is paid on death, unless the product is an annuity, or is the user's own and pays it as one.
        annuities = marked(BUILT_IN.get(key) is _ANNUITY for key in keys)
        own_annuities = marked(key not in BUILT_IN and _schedules(p, "annuity") for key, p in named)
        if "annuity" in rows:
            own_annuities &= np.isnan(numbers(rows, "annuity"))
        idle_sum, unfunded = annuities & (sum_assured > 0.0), np.zeros(rows.height, dtype=bool)
        premium_rated = marked("premium" not in rows and _schedules(p, "premium") for p in products)
        for row, name in zip(amounts, AMOUNTS, strict=True):
            from_sum = premium_rated if name == "premium" else marked(_schedules(p, name) for p in products)
            if name == "death_benefit":
                from_sum |= ~(annuities | own_annuities)
            if from_sum.any():
                np.copyto(row, sum_assured, where=from_sum)
                if idle_sum.any():
                    idle_sum &= ~(from_sum & np.isnan(numbers(rows, name)))
            if name in rows:
                row[:] = numbers(rows, name, row)
            if (missing := np.isnan(row)).any():
                unfunded |= missing & marked(_promises(p, name, key in BUILT_IN) for key, p in named)
                row[missing] = 0.0
        amounts[-1] *= each([1.0 if p.maturity_benefit is None else p.maturity_benefit for p in products])
        schedules = [
            [by_year(schedule(1.0 if (given := getattr(product, name)) is None else given)) for name in AMOUNTS[:-1]]
            for product in products
        ]
        paying = numbers(
            rows, "premium_years", each([YEARS if p.premium_years is None else p.premium_years for p in products])
        )
        if any(product.premium_to_age is not None for product in products):
            paying = np.fmin(paying, each([p.premium_to_age for p in products]) - numbers(rows, "issue_age"))
        return Terms(
            names=names,
            schedules=np.array(schedules),
            product=index,
            amounts=amounts,
            term_years=numbers(rows, "term_years", each([product.term_years for product in products])),
            premium_years=paying.astype(np.int64),
            deferral_years=numbers(rows, "deferral_years", each([product.deferral_years for product in products])),
            undefined=marked("product" in rows and key not in self._own and key not in BUILT_IN for key in keys),
            for_life=marked(key in _FOR_LIFE or _schedules(p, "annuity") or bool(p.premium_to_age) for key, p in named),
            needs_term=marked(key in ("term", "endowment") for key in keys),
            needs_deferral=marked(key == "deferredannuity" for key in keys),
            unfunded=unfunded,
            premium_rated=premium_rated,
            idle_sum=idle_sum,
        )


def _schedules(product: Product, amount: str) -> bool:
    return bool(np.any(getattr(product, amount) or 0.0))


def _promises(product: Product, amount: str, built_in: bool) -> bool:
    """Whether each policy of the product must have this amount."""
    if getattr(product, amount) is None:
        return built_in and amount == "death_benefit"
    return _schedules(product, amount)
