"""The policies that a regulator's capital is projected for: a contract, model points, or those of a stored run.

Regulators add figures up by kind of policy. So each part of a file is cut into books by the values of some columns,
and a `Tally` holds a series by year for each figure of each kind.
"""

import json
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from app.calculations.calculation import Context
from app.calculations.contracts.resolution import Resolved, resolve
from app.calculations.findings import curve_notices
from app.calculations.inputs.assumptions import AssumptionsOrSet, inline
from app.calculations.inputs.cases import attribute_key, choices
from app.calculations.inputs.policies.contract import Contract
from app.calculations.inputs.runs import RunReference
from app.calculations.inputs.tables import MortalityTable
from app.calculations.portfolios.books import Block, BookBuilder
from app.calculations.portfolios.request import MODEL_POINT_SETTINGS, ModelPointSource, PortfolioInput, Projecting
from app.calculations.portfolios.tallies import Tally, added_by_year
from app.core.arrays import Floats, Integers
from app.core.improvement import first_calendar_year
from app.core.policies.book import Book
from app.errors import InputError
from app.fields import refuse_unused
from app.notices import Notice

MAX_KINDS = 1000
Values = tuple[str | None, ...]
Kind = TypeVar("Kind", bound=Hashable)
# The fields that a stored portfolio run stands for.
_TAKEN_FROM_RUN = (
    *("model_points", "assumptions", "steps_per_year", "claim_timing", "valuation_date"),
    *MODEL_POINT_SETTINGS,
)


class PoliciesRequest(Projecting):
    contract: Contract | None = None
    """One policy to project the capital of."""
    model_points: ModelPointSource | None = None
    """A portfolio to project the capital of."""
    portfolio: RunReference | None = None
    """A stored portfolio valuation, as `{"run": id}`. Its model points, assumptions, products, treaties, date and steps
    are used, so leave those out."""
    assumptions: AssumptionsOrSet | None = None
    """The best-estimate basis. Its `risks` and `correlation` are not used: the regulator's rules set those."""

    def require_policies_to_fit(self) -> None:
        """Refuse the fields that have no use with the request's one source of policies."""
        if self.portfolio is not None:
            refuse_unused(self, set(_TAKEN_FROM_RUN), "with portfolio, whose run gives it")
        elif self.assumptions is None:
            raise ValueError("Give assumptions with a contract or model_points.")
        elif self.contract is not None:
            refuse_unused(self, set(MODEL_POINT_SETTINGS), "with a contract")

    def stored_portfolio(self, context: Context) -> PortfolioInput | None:
        return None if self.portfolio is None else cast(PortfolioInput, self.portfolio.found_in(context).request)

    def with_run_written_out(self, context: Context) -> Self:
        if (valuation := self.stored_portfolio(context)) is None:
            return self
        return self.model_copy(update={name: getattr(valuation, name) for name in _TAKEN_FROM_RUN})


class MortalityRows(NamedTuple):
    """What lies behind each row of a book's mortality."""

    tables: Sequence[MortalityTable]
    table_of: Integers
    """By row: its index in `tables`."""
    issue_ages: Integers
    first_years: Integers
    """By row: the calendar year of the first policy year. It is set only if some table has improvement."""


@dataclass(frozen=True)
class Part:
    """The policies of one chunk. If there are none that can be valued, only the `tally` of bad rows is set."""

    tally: Tally
    block: Block | None = None
    contract: Book | None = None
    attributes: Mapping[str, str] | None = None
    mortality: MortalityRows | None = None

    def books(
        self, columns: Sequence[str], kind_of: Callable[[Values], Kind], field: str
    ) -> Iterator[tuple[Kind, Book]]:
        """Cut the policies into books of one kind each. `kind_of` tells the kind from the values of `columns`.

        Each book costs some time whatever its size, so there may be at most `MAX_KINDS`. `field` asked for the columns.
        """
        if self.contract is not None and self.attributes is not None:
            yield kind_of(tuple(self.attributes[name] for name in columns)), self.contract
        if self.block is None:
            return
        combinations, combination_of = self.block.columns.combinations(columns)
        numbers: dict[Kind, int] = {}
        number_of = np.array([numbers.setdefault(kind_of(values), len(numbers)) for values in combinations])
        kinds = list(numbers)
        require_few_kinds(len(kinds), field)
        for subset in self.block.subsets:
            if len(kinds) == 1:
                yield kinds[0], subset.book
                continue
            own_numbers = number_of.take(combination_of[subset.members])
            order = np.argsort(own_numbers.astype(np.min_scalar_type(len(kinds))), kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(own_numbers[order])) + 1):
                yield (
                    kinds[own_numbers[members[0]]],
                    replace(subset.book, policies=subset.book.policies.select(members)),
                )


class PolicySource:
    """A request's policies, net of reinsurance. A contract is one chunk, and a file has one for each of its parts."""

    def __init__(self, request: PoliciesRequest, context: Context) -> None:
        """`request` has any stored run written out."""
        self._request = request
        self.given = inline(request.assumptions).without_risks()
        self.given.require_yearly()
        self.economy = self.given.economy(request.steps_per_year, request.claim_timing, context)
        self.builder: BookBuilder | None = None
        self._resolved: Resolved | None = None
        self._attributes: dict[str, str] = {}
        if (contract := request.contract) is None:
            self.builder = BookBuilder.without_risks(request, context)
        else:
            self._resolved = resolve(self.given, contract, request.valuation_date, request.steps_per_year, context)
            self._attributes = {attribute_key(name): value for name, value in contract.attributes.items()}
        self.chunks = len(self.builder.points.parts) if self.builder else 1

    def column(self, name: str, field: str) -> str:
        """Find the stored name of a column, or of a contract's attribute. `field` is the one that asks for it."""
        if self.builder is not None:
            return self.builder.column(name, field)
        if attribute_key(name) not in self._attributes:
            raise InputError.at(field, f"The contract has no attribute {name}. Give it in contract.attributes.", name)
        return attribute_key(name)

    def optional_column(self, name: str) -> str | None:
        try:
            return self.column(name, "")
        except InputError:
            return None

    def part(self, index: int) -> Part:
        if self.builder is None:
            return self._contract_part()
        block = self.builder.block(self.builder.points.part(index))
        if not isinstance(block, Block):
            return Part(Tally.of_bad_rows(block))
        rows, tables = block.mortality, choices(self.given.mortality)
        entries = rows.row_entries
        mortality = MortalityRows(tables, rows.cases[entries], rows.ages[entries], rows.first_years)
        return Part(Tally.of(block), block, mortality=mortality)

    def _contract_part(self) -> Part:
        assert self._resolved is not None
        contract, lives, today = self._resolved.contract, self._resolved.lives, self._request.valuation_date
        first_year = first_calendar_year(today, contract.timeline.duration_months) if today else 0
        mortality = MortalityRows(
            tables=[table for _, table in lives],
            table_of=np.arange(len(lives)),
            issue_ages=np.array([life.issue_age or 0 for life, _ in lives]),
            first_years=np.full(len(lives), first_year),
        )
        return Part(Tally(longest=contract.timeline.steps), None, contract.book, self._attributes, mortality)

    def combined(self, tallies: Sequence[str]) -> Tally:
        """Add up the chunks' tallies, or refuse the run for its bad rows."""
        tally = Tally.combined([Tally.model_validate_json(text) for text in tallies])
        if self.builder is not None:
            tally.require_usable(self.builder)
        return tally

    def years(self, tally: Tally) -> int:
        """Give the number of yearly dates, from today, at which any policy has cover left. Today always counts."""
        return max(-(-tally.longest // self.economy.steps_per_year), 1)

    def details(self, tally: Tally) -> dict[str, Any]:
        """Give the fields of a result that account for the model points."""
        if self.builder is None:
            return {}
        dropped = tally.bad_rows + self.builder.points.dropped
        return {"dropped": dropped, "bad_rows": tally.faults, "control_totals": tally.control_totals()}

    def warnings(self, tally: Tally) -> list[Notice]:
        if self.builder is not None:
            return list(tally.warnings(self.builder))
        assert self._resolved is not None
        return [*self._resolved.notices, *curve_notices(self.economy, tally.longest / self.economy.steps_per_year)]


def require_few_kinds(kinds: int, field: str) -> None:
    if kinds > MAX_KINDS:
        raise InputError.at(field, f"These columns have over {MAX_KINDS:,} combinations. Give fewer, or coarser ones.")


def as_yearly(found: Sequence[tuple[Sequence[Any], Mapping[str, Floats]]]) -> dict[str, list[float]]:
    """Add up series by key and name, for `Tally.yearly`. A key is a sequence of texts, flags and nulls."""
    named = [{json.dumps([*key, name]): series for name, series in figures.items()} for key, figures in found]
    return {name: series.tolist() for name, series in added_by_year(named).items()}


def by_key(yearly: Mapping[str, list[float]], years: int) -> dict[tuple[Any, ...], dict[str, Floats]]:
    """Undo `as_yearly`, with every series cut or padded to `years`, and the keys in order."""
    found: dict[tuple[Any, ...], dict[str, Floats]] = {}
    for text, series in yearly.items():
        *key, name = json.loads(text)
        found.setdefault(tuple(key), {})[name] = np.array(series[:years] + [0.0] * (years - len(series)))
    return dict(sorted(found.items(), key=lambda item: [_sorting_key(value) for value in item[0]]))


def _sorting_key(value: object) -> tuple[int, str]:
    """Sort whole numbers by size, and put them after other text."""
    text = "" if value is None else str(value)
    return len(text) * text.isdecimal(), text
