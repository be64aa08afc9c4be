"""The work of a margin projection: the margin variables are solved by month, and reported by year."""

from collections.abc import Iterator

import numpy as np

from app.calculations.calculation import Context, Outcome
from app.calculations.findings import require_bounded
from app.calculations.inputs.policies.contract import Contract
from app.calculations.margin_projection.basis import ProjectionBasis
from app.calculations.margin_projection.request import MarginProjectionRequest
from app.calculations.margin_projection.result import (
    ContractValues,
    LinearApproximation,
    MarginProjectionResult,
    MarginVariables,
    ValuedBothWays,
)
from app.calculations.series import with_gaps
from app.core.regulation.margin_variables import (
    BEST_ESTIMATE,
    MARGIN,
    MONTHS,
    SHOCKED,
    UNSHOCKED,
    Forces,
    Variables,
    by_loaded_assumptions,
    by_projecting_capital,
    largest_alpha,
    linear_approximation,
    margin_variables,
)
from app.errors import InputError
from app.notices import Notice, Severity


def compute(request: MarginProjectionRequest, context: Context) -> Outcome[MarginProjectionResult]:
    basis = ProjectionBasis(request, context)
    duration_months = basis.life.duration_months
    years = request.years or (basis.end_months - duration_months) // 12
    if years < 1:
        message = "Less than a whole year of the contract or table is left. Give years, or an earlier duration."
        raise InputError.at("years", message)
    with np.errstate(all="ignore"):
        forces, lowest_shock_ratio = basis.forces(basis.life.timeline(MONTHS, duration_months + 12 * years))
        fair_value = _by_year(margin_variables(forces), request.model, basis)
        total_balance_sheet = _by_year(margin_variables(forces, total_balance_sheet=True), request.model, basis)
        linear = _linear_by_year(forces) if request.model == "licat" else None
        month_ended = np.maximum(MONTHS * np.arange(years + 1) - 1, 0)
        result = MarginProjectionResult(
            **dict(fair_value),
            model=request.model,
            compounding=request.compounding,
            time=list(range(years + 1)),
            decrement=basis.decrement_rates(forces.base[month_ended]).tolist(),
            shocked_decrement=basis.decrement_rates(forces.shocked[month_ended]).tolist(),
            tbsr=total_balance_sheet,
            linear=linear,
            rule_of_thumb_alpha=round(lowest_shock_ratio, 12),
            largest_alpha=largest_alpha(forces),
            contract=_contract_values(request.contract, request.model, basis) if request.contract else None,
        )
    # The projection and the contract read the same inputs, so each warning of them is given once.
    input_notices = {notice.code: notice for notice in basis.notices}
    return Outcome(result, [*input_notices.values(), *_findings(result)])


def check(request: MarginProjectionRequest, context: Context) -> None:
    ProjectionBasis(request, context)


def seconds(request: MarginProjectionRequest, context: Context) -> float:
    """Even the longest projection is quick enough to wait for, so the estimate is a constant."""
    return 0.5


def _by_year(variables: Variables, model: str, basis: ProjectionBasis) -> MarginVariables:
    """Report monthly variables at each year end, in the request's compounding."""
    is_licat = model == "licat"
    dual = variables.dual[::MONTHS].T
    require_bounded(model, dual)
    if is_licat:
        weights = {"p": dual[BEST_ESTIMATE], "p0": dual[UNSHOCKED]}
    else:
        weights = {"p0": dual[BEST_ESTIMATE] + dual[UNSHOCKED]}
    weights |= {"p1": dual[SHOCKED], "m": dual[MARGIN]}
    return MarginVariables(
        beta=with_gaps(variables.beta[::MONTHS]),
        gamma=with_gaps(variables.gamma[::MONTHS]) if is_licat else None,
        omega=None if is_licat else with_gaps(variables.omega[::MONTHS]),
        loaded_decrement=with_gaps(basis.decrement_rates(variables.loaded_decrement[::MONTHS])),
        loaded_interest=with_gaps(basis.interest_rates(variables.loaded_interest[::MONTHS])),
        dual={name: series.tolist() for name, series in weights.items()},
        discount_factor=variables.discount_factor[::MONTHS].tolist(),
        discount_factor_zero_at=variables.discount_factor_zero_at,
        first_negative_year=variables.first_negative_year,
    )


def _linear_by_year(forces: Forces) -> LinearApproximation:
    linear = linear_approximation(forces)
    beta, gamma = linear.beta[::MONTHS], linear.gamma[::MONTHS]
    require_bounded("licat", beta, gamma)
    return LinearApproximation(beta=beta.tolist(), gamma=gamma.tolist())


def _contract_values(contract: Contract, model: str, basis: ProjectionBasis) -> ContractValues:
    """Value the contract to its own end, however many years the margin variables are reported for."""
    timeline = basis.life.timeline(MONTHS, basis.end_months)
    forces = basis.forces(timeline).forces
    policy = basis.continuous_contract(contract, timeline)
    per_policy = by_projecting_capital(forces, policy)
    best_estimate = contract.count * per_policy.best_estimate
    margin = contract.count * per_policy.margin
    capital = contract.count * per_policy.capital

    def both_ways(projected: float, total_balance_sheet: bool) -> ValuedBothWays:
        loaded = contract.count * by_loaded_assumptions(forces, policy, total_balance_sheet)
        require_bounded(model, np.array([projected, loaded]))
        return ValuedBothWays(
            by_projecting_capital=projected, by_loaded_assumptions=loaded, difference=loaded - projected
        )

    return ContractValues(
        best_estimate=best_estimate,
        margin=margin,
        capital=capital,
        fair_value=both_ways(best_estimate + margin, total_balance_sheet=False),
        tbsr=both_ways(best_estimate + margin + capital, total_balance_sheet=True),
    )


def _findings(result: MarginProjectionResult) -> Iterator[Notice]:
    """Warn of loaded rates that go negative, or that cease to exist."""
    if result.first_negative_year:
        safe_alpha = "no alpha" if result.largest_alpha is None else f"alpha ≤ {result.largest_alpha:g}"
        yield Notice(
            "negative_loaded_rate",
            f"The loaded decrement is first negative in year {result.first_negative_year}, and is not floored. The "
            f"rule of thumb for a relative shock φ, alpha ≤ min(1, 1 + φ), gives {result.rule_of_thumb_alpha:g}; over "
            f"these years, {safe_alpha} keeps the rate at or above zero.",
        )
    elif year := result.tbsr.first_negative_year:
        message = f"The decrement behind the total balance sheet requirement is first negative in year {year}."
        yield Notice("negative_shocked_rate", message, Severity.NOTE)
    for name, variables in (("fair value", result), ("total balance sheet requirement", result.tbsr)):
        if (years := variables.discount_factor_zero_at) is not None:
            yield Notice(
                "discount_factor_zero",
                f"The total discount factor of the {name} reaches zero after {years:.2f} years. No loaded rates can "
                "stand for it from then on, so they are null. The dual variables and the contract's values still hold.",
            )
