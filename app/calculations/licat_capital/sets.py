"""Sorting policies into LICAT's sets: by region, by the request's columns, and into insurance and annuities."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from app.calculations.inputs.cases import matches, product_key, value_key
from app.calculations.licat_capital.request import LicatRequest
from app.calculations.policy_sources import Part, PolicySource, Values, require_few_kinds
from app.calculations.portfolios.tallies import added_by_year
from app.core.arrays import Floats
from app.core.policies.book import Book
from app.core.regulation.licat.rules import Region
from app.core.timeline import YEARS
from app.errors import InputError
from app.notices import Notice, Severity

_REGIONS = {product_key(region): region for region in Region} | {
    "us": Region.UNITED_STATES,
    "usa": Region.UNITED_STATES,
    "uk": Region.UNITED_KINGDOM,
}
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "registered"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nonregistered", "unregistered", ""), False
)


class SetKey(NamedTuple):
    region: Region
    is_annuity: bool
    values: Values
    """Its value in each column that makes sets."""

    def flat(self) -> tuple[str | bool | None, ...]:
        """Give the key as a tally holds it."""
        return (self.region.value, self.is_annuity, *self.values)


class _Kind(NamedTuple):
    region: Region
    values: Values
    registered: str | bool
    """Whether an annuity is registered, or else the text that does not say."""


class SetSorter:
    """Sorts the policies of one request. A chunk notes in its tally's `totals` what is worth a warning."""

    def __init__(self, request: LicatRequest, source: PolicySource) -> None:
        self._request = request
        by_default = ["product"] if source.optional_column("product") else []
        self.names = by_default if request.sets_by is None else request.sets_by
        self._set_columns = [source.column(name, "sets_by") for name in self.names]
        self._region_column = source.optional_column("region")
        if request.region_by is not None:
            self._region_column = source.column(request.region_by, "region_by")
        conditions = request.registered_when or {}
        self._condition_columns = {name: source.column(name, "registered_when") for name in conditions}
        self._flag_column = source.optional_column("registered")
        columns = (*self._set_columns, self._region_column, self._flag_column, *self._condition_columns.values())
        self._columns = [name for name in dict.fromkeys(columns) if name is not None]

    def books(self, part: Part) -> Iterator[tuple[SetKey, bool, Book]]:
        """Give books that each lie in one set, and say of each whether it holds registered annuities."""
        totals = part.tally.totals

        def kind_of(values: Values) -> _Kind:
            row: dict[str | None, str | None] = dict(zip(self._columns, values, strict=True))
            region = self._region(row.get(self._region_column))
            if region is None:
                part.tally.examples["region_not_recognised"] = (0.0, str(row[self._region_column]))
            elif region is not self._request.region:
                part.tally.examples["region_from_column"] = (0.0, str(row[self._region_column]))
            set_values = tuple(row[name] for name in self._set_columns)
            return _Kind(region or self._request.region, set_values, self._registered(row))

        for kind, mixed in part.books(self._columns, kind_of, "sets_by"):
            for is_annuity, book in _insurance_and_annuities(mixed):
                if is_annuity and isinstance(kind.registered, str):
                    message = (
                        f"The column registered has {kind.registered!r}. Write yes or no, or give registered_when."
                    )
                    raise InputError.at("registered", message)
                is_registered = is_annuity and kind.registered is True
                totals["registered"] = max(totals.get("registered", 0.0), is_registered)
                if is_annuity and _ever_pays(book.policies.death_benefit, book.tables.death_benefit, book).any():
                    totals["annuities_with_death_benefit"] = 1.0
                yield SetKey(kind.region, is_annuity, kind.values), is_registered, book

    def _region(self, text: str | None) -> Region | None:
        """Give None for text that is no region, in a column that only happens to be called region."""
        if not text:
            return self._request.region
        if (region := _REGIONS.get(product_key(text))) is None and self._request.region_by is not None:
            raise InputError.at("region_by", f"This column has {text!r}. The regions are {', '.join(Region)}.")
        return region

    def _registered(self, row: Mapping[str | None, str | None]) -> str | bool:
        given = self._request.registered
        if when := self._request.registered_when:
            return bool(matches([when], {name: row[column] or "" for name, column in self._condition_columns.items()}))
        text = row.get(self._flag_column) or ""
        return _FLAGS.get(product_key(text), text) if given is None else given

    def merged(self, sums: Mapping[tuple[Any, ...], dict[str, Floats]]) -> dict[SetKey, dict[str, Floats]]:
        """Read the keys of a tally, and join the sets whose values differ only as Term and TERM do."""
        spellings: dict[SetKey, SetKey] = {}
        by_set: dict[SetKey, list[dict[str, Floats]]] = {}
        for (region, is_annuity, *values), figures in sums.items():
            key = SetKey(Region(region), is_annuity, tuple(values))
            loose = tuple(value_key(name, value or "") for name, value in zip(self.names, values, strict=True))
            by_set.setdefault(spellings.setdefault(key._replace(values=loose), key), []).append(figures)
        require_few_kinds(len(by_set), "sets_by")
        return {key: added_by_year(parts) for key, parts in by_set.items()}

    def notices(self, totals: Mapping[str, float], examples: Mapping[str, tuple[float, str]]) -> Iterator[Notice]:
        request = self._request
        if example := examples.get("region_not_recognised"):
            message = (
                f"The column region has values such as {example[1]!r}, which are not among {', '.join(Region)}. "
                f"Those policies were taken to be in {request.region}."
            )
            # A column of sales areas may well have one that is called Other.
            if moved := examples.get("region_from_column"):
                message += (
                    f" But values such as {moved[1]!r} were taken for LICAT's regions, with their own rates and "
                    "shocks. If the column means something else, rename it."
                )
            is_settled = "region" in request.model_fields_set and not moved
            yield Notice("region_not_recognised", message, Severity.NOTE if is_settled else Severity.CHECK)
        if (request.registered or request.registered_when) and not totals.get("registered"):
            yield Notice("registered_unused", "No annuity is among those named as registered. Check the spelling.")
        if totals.get("annuities_with_death_benefit"):
            yield Notice(
                "annuity_with_death_benefit",
                "Some policies pay both an annuity and a death benefit. As section 6.2 says of deferred annuities, "
                "they bear longevity risk and no mortality risk. Give any life cover as a policy of its own.",
                Severity.NOTE,
            )


def _ever_pays(amounts: Floats, schedules: Floats, book: Book) -> np.ndarray:
    """Mark the policies for which an amount, times its product's schedule, is above 0 in some year."""
    is_scheduled = schedules.reshape(-1, YEARS if len(schedules) > 1 else 1).any(axis=1)
    pays: np.ndarray = (amounts > 0.0) & is_scheduled.take(book.policies.product.astype(np.int64), mode="clip")
    return pays


def _insurance_and_annuities(book: Book) -> Iterator[tuple[bool, Book]]:
    is_annuity = _ever_pays(book.policies.annuity, book.tables.annuity, book)
    if is_annuity.all() or not is_annuity.any():
        yield bool(is_annuity[0]), book
        return
    for wanted in (False, True):
        yield wanted, replace(book, policies=book.policies.select(np.flatnonzero(is_annuity == wanted)))


def set_names(keys: list[SetKey]) -> list[str]:
    """Name each set by its values, and by its region and business where those are needed to tell sets apart."""
    has_regions = len({key.region for key in keys}) > 1
    annuities = {(key.region, key.values) for key in keys if key.is_annuity}
    mixed = {(key.region, key.values) for key in keys if not key.is_annuity} & annuities
    names = []
    for key in keys:
        words = [value or "blank" for value in key.values]
        if not words or (key.region, key.values) in mixed:
            words.append("annuities" if key.is_annuity else "insurance")
        names.append(", ".join([*words, *[key.region.value] * has_regions]))
    return names
