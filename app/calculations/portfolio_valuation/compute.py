"""Valuing a portfolio in chunks, and in several rounds if its risks are correlated."""

import io
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from app.calculations.calculation import Context, Outcome, Piece
from app.calculations.effort import ROUNDS, pieces_per_part, valuation_seconds
from app.calculations.figures import Figures
from app.calculations.findings import unsettled_notice, unused_input_notices
from app.calculations.inputs.cases import choices
from app.calculations.inputs.resolver import outline_risks
from app.calculations.portfolio_valuation.blocks import Values, merged, value_subset
from app.calculations.portfolio_valuation.notices import (
    codes_by_policy,
    no_group_series_notice,
    note_findings,
    value_notices,
)
from app.calculations.portfolio_valuation.policies.factors import as_metadata
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.calculations.portfolio_valuation.result import PortfolioResult
from app.calculations.portfolio_valuation.totals import View, ceded_value
from app.calculations.portfolios.books import Block, BookBuilder
from app.calculations.portfolios.rounds import Round
from app.calculations.portfolios.tallies import MAX_GROUP_YEARS, Tally
from app.core.aggregation import MAX_ROUNDS
from app.core.arrays import Integers
from app.core.contract.valuation import relative_change
from app.core.risks import Contagion, Risk
from app.notices import added_by_net
from app.readers.cells.streams import ROW

GROSS, NET = "", "net_"


class PortfolioWork:
    def __init__(self, request: PortfolioRequest, context: Context, valuations: int = 1) -> None:
        """`valuations` is the number in the whole run. Where there are several, groups have only today's figures."""
        self._valuations = valuations
        self._request, self.builder = request, BookBuilder(request, context)
        given = self.builder.given
        given.require_fit_for(request.method)
        self._correlation, self._risks = given.diversification(), given.risk_names()
        prefixes = (GROSS, NET) if self.builder.has_treaties else (GROSS,)
        self._views = [View(prefix, self._risks, self._correlation) for prefix in prefixes]
        self._outlines = [request.method.risks_used(outline_risks(risks)) for risks in choices(given.risks)]

    @cached_property
    def seconds_per_round(self) -> float:
        return valuation_seconds(self.builder, self._request.method, self._request.runoff or bool(self._correlation))

    @cached_property
    def _pieces(self) -> list[tuple[int, int, int]]:
        """For each chunk: its part of the file, its place among that part's chunks, and their number."""
        rows = [part.rows for part in self.builder.points.parts]
        counts = pieces_per_part(rows, self.seconds_per_round, self._valuations)
        return [(part, piece, count) for part, count in enumerate(counts) for piece in range(count)]

    @cached_property
    def chunks(self) -> int:
        return len(self._pieces)

    def chunk(self, index: int, carried: str | None) -> Piece:
        part, piece, pieces = self._pieces[index]
        rows = self.builder.points.part(part)
        if pieces > 1:
            # A part is stored in another order than the file's, and results by policy are kept in the file's.
            numbers = np.sort(rows[ROW].to_numpy())[piece * rows.height // pieces : (piece + 1) * rows.height // pieces]
            rows = rows.filter(pl.col(ROW).is_between(int(numbers[0]), int(numbers[-1])))
        tally, policies = self.value(rows, carried)
        return Piece(
            tally.model_dump_json(), None if policies is None else self._stored(policies, self._round(carried))
        )

    def _stored(self, policies: pl.DataFrame, round_: Round) -> bytes:
        factors = {prefix: found for prefix in round_.factors if (found := round_.euler_factors(prefix, self._risks))}
        output = io.BytesIO()
        policies.write_parquet(output, compression="snappy", statistics=False, metadata=as_metadata(factors))
        return output.getvalue()

    def value(self, rows: pl.DataFrame, carried: str | None = None) -> tuple[Tally, pl.DataFrame | None]:
        """Give a block's sums, and in the last round its figures by policy, if those are wanted."""
        block, round_ = self.builder.block(rows), self._round(carried)
        if not isinstance(block, Block):
            return Tally.of_bad_rows(block), None
        values = self._values(block, round_)
        by_policy: dict[str, np.ndarray] = {}
        for prefix, found in values.items() if round_.is_last else ():
            by_policy |= {prefix + name: figures for name, figures in found.figures.items()}
            by_policy |= {f"{prefix}lowered_{name}": lowered for name, lowered in found.lowered.items()}
        tally = Tally.of(block, self.builder.groups if round_.is_last else (), by_policy)
        tally.yearly = {
            prefix + name: series.tolist() for prefix, found in values.items() for name, series in found.yearly.items()
        }
        if not round_.is_last:
            return tally, None
        years = block.longest // self._request.steps_per_year + 1
        tally.yearly_by_group = {
            prefix + name: series[:, :years]
            for prefix, found in values.items()
            for name, series in found.by_group.items()
        }
        flags = dict(block.flags)
        for prefix, found in values.items():
            for code, marked in note_findings(tally, prefix, block, found, self._risks).items():
                flags[code] = flags.get(code, False) | marked
        if not self._request.policy_results:
            return tally, None
        columns = self._policy_columns(by_policy, values[GROSS], round_) | {
            "warnings": codes_by_policy(flags, block.columns.height)
        }
        labels = [name for name in dict.fromkeys((ROW, "policy_id", *self.builder.groups)) if name in block.columns]
        count = np.broadcast_to(block.count, block.columns.height)
        return tally, pl.DataFrame(
            {name: block.columns.rows[name] for name in labels} | {"count": count} | columns, nan_to_null=False
        )

    def _round(self, carried: str | None) -> Round:
        return Round.model_validate_json(carried) if carried else Round(is_last=self._correlation is None)

    def _group_of(self, block: Block) -> Integers | None:
        """Number each policy's group as a tally does, unless there are no groups or too many to have series."""
        if not (self.builder.groups and self._valuations == 1):
            return None
        keys, group_of = block.columns.combinations(self.builder.groups)
        return group_of if len(keys) * (block.longest // self._request.steps_per_year + 1) <= MAX_GROUP_YEARS else None

    def _values(self, block: Block, round_: Round) -> dict[str, Values]:
        """Value a block gross, and net if there are treaties. A policy with no treaty is valued again only if it
        must."""
        request, run_off = self._request, self._request.runoff or not round_.is_last
        group_of = self._group_of(block) if round_.is_last else None
        by_view: dict[str, list[Values]] = {}
        for view in self._views:
            factors, is_net = round_.euler_factors(view.prefix, self._risks), view.prefix == NET
            by_view[view.prefix] = [
                by_view[GROSS][index]
                if is_net and not subset.is_reinsured and factors is None
                else value_subset(subset, is_net, self.builder.economy, request.method, run_off, factors, group_of)
                for index, subset in enumerate(block.subsets)
            ]
        return {prefix: merged(block, parts) for prefix, parts in by_view.items()}

    def _policy_columns(
        self, by_policy: dict[str, np.ndarray], gross: Values, round_: Round
    ) -> dict[str, np.ndarray | pl.Series]:
        """Give the columns of figures in the results by policy. Every chunk has the same ones."""
        rows = len(by_policy["best_estimate"])
        columns: dict[str, np.ndarray | pl.Series] = {}
        for view in self._views:
            capital, factors = view.capital(by_policy, np.zeros(rows)), round_.euler_factors(view.prefix, self._risks)
            today = dict(zip(factors.names, factors.by_year[:, 0], strict=True)) if factors else {}
            figures = view.figures(by_policy, capital, today)
            named = {name: figures.pop(name) for name in ("best_estimate", "fair_value", "margin")}
            named |= {f"capital_{name}": amounts for name, amounts in capital.items()} | figures
            columns |= {view.prefix + name: amounts for name, amounts in named.items()}
            columns |= {name: amounts for name, amounts in by_policy.items() if name.startswith(f"{view.prefix}pv_")}
        if len(self._views) > 1:
            columns |= {f"ceded_{name}": columns[name] - columns[NET + name] for name in Figures.model_fields}
        can_lower = {risk.name for risks in self._outlines for risk in risks.parameter_risks if risk.hierarchy.rule}
        for name in (name for name in self._risks if name in can_lower):
            columns[f"alpha_{name}"] = pl.Series(gross.alphas.get(name, np.full(rows, np.nan)), nan_to_null=True)
        return columns

    def combine(self, tallies: Sequence[str], carried: str | None) -> Outcome[PortfolioResult] | str:
        request, builder, round_ = self._request, self.builder, self._round(carried)
        tally = Tally.combined([Tally.model_validate_json(text) for text in tallies])
        tally.require_usable(builder)
        if not round_.is_last:
            assert self._correlation is not None
            prefixes = [view.prefix for view in self._views]
            return round_.following(
                tally, request.steps_per_year, prefixes, self._risks, self._correlation
            ).model_dump_json()

        economy, m = request.method.economy_used(builder.economy), request.steps_per_year
        discount = economy.interest.discount_factors(np.arange(tally.longest // m + 1.0), economy.liquidity_premium)
        confidence = builder.given.capital_confidence
        gross, *net = (
            view.value(tally, request.group_by, m, discount if request.runoff else None, confidence)
            for view in self._views
        )
        result = PortfolioResult(
            **dict(gross),
            method=request.method,
            steps_per_year=m,
            dropped=builder.points.dropped + tally.bad_rows,
            bad_rows=tally.faults,
            control_totals=tally.control_totals(),
            net=net[0] if net else None,
            ceded=ceded_value(gross, net[0]) if net else None,
        )

        as_given = [risk for risks in choices(builder.given.risks) for risk in outline_risks(risks).parameter_risks]
        warnings = [
            *tally.warnings(builder),
            *dict.fromkeys(unused_input_notices(builder.economy, as_given, request.method)),
        ]
        if self._valuations == 1 and tally.groups and not tally.yearly_by_group:
            warnings.append(no_group_series_notice(len(tally.groups), len(discount)))
        if round_.number == MAX_ROUNDS:
            warnings.append(unsettled_notice(relative_change(round_.factors[GROSS].margin, gross.totals.margin)))
        for view in self._views:
            found = value_notices(tally, view.prefix, self._risks_by_name(), discount, bool(self._correlation))
            warnings += added_by_net(warnings, found) if view.prefix == NET else found
        return Outcome(result, warnings)

    def _risks_by_name(self) -> dict[str, Risk | Contagion]:
        """Give one risk of each name. Where cases differ, it is a one-sided one, which there is advice for."""
        found = [risk for risks in self._outlines for risk in risks.with_capital]
        found.sort(key=lambda risk: isinstance(risk, Risk) and risk.opposite is None)
        by_name = {risk.name: risk for risk in found}
        return {name: by_name[name] for name in self._risks}


def seconds(request: PortfolioRequest, context: Context) -> float:
    work = PortfolioWork(request, context)
    return work.seconds_per_round * (ROUNDS if getattr(request.assumptions, "correlation", None) else 1)
