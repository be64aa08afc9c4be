"""A stored portfolio valuation, as the input of a later calculation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from app.calculations.calculation import Context, EarlierRun
from app.calculations.inputs.assumptions import Assumptions, inline
from app.calculations.inputs.runs import RunReference
from app.calculations.portfolio_valuation.request import PortfolioRequest
from app.calculations.portfolio_valuation.result import PortfolioResult
from app.calculations.portfolios.request import ModelPointSource
from app.errors import InputError
from app.readers.parts import ModelPoints

# Each group has a whole table of figures, in a result that people read.
MAX_GROUPS = 1_000
# The share of a book's present values by which valuing it again may move them, through the order of sums or the
# settling of Euler factors.
_SAME = 1e-9


@dataclass(frozen=True)
class StoredValuation:
    """Its `request` is ready to be changed and valued again for today's totals alone.

    The request's own products, treaties and age basis are moved into its assumptions, so that each stands in one
    place, and its model points are a dataset of `context`, so that they are read only once.
    """

    run: EarlierRun
    request: PortfolioRequest
    result: PortfolioResult
    points: ModelPoints
    context: Context

    @classmethod
    def of(cls, reference: RunReference, context: Context) -> Self:
        run = reference.found_in(context)
        request = run.request
        assert isinstance(request, PortfolioRequest)
        given, key = inline(request.assumptions), f"model points of {run.id}"
        points, _ = request.model_points.points(context, request.on_bad_rows)
        basis = {
            "products": {**given.products, **request.products},
            "reinsurance": given.reinsurance if request.reinsurance is None else request.reinsurance,
            "age_basis": request.age_basis or given.age_basis,
        }
        changes: dict[str, Any] = {
            "model_points": ModelPointSource.model_construct(dataset=key),
            "assumptions": given.model_copy(update=basis),
            "products": {},
            "reinsurance": None,
            "age_basis": None,
            "group_by": list(dict.fromkeys(request.group_by)),
            "runoff": False,
            "policy_results": False,
        }
        result = PortfolioResult.model_validate_json(run.result)
        return cls(run, request.model_copy(update=changes), result, points, context.with_datasets({key: points}))

    @property
    def basis(self) -> Assumptions:
        return inline(self.request.assumptions)

    def columns_to_group_by(self, asked: Sequence[str] | None) -> list[str]:
        """Give each of the columns that were `asked` for once, or else this run's own."""
        columns = self.request.group_by if asked is None else list(dict.fromkeys(asked))
        if columns == self.request.group_by:
            require_few_groups(len(self.result.groups))
        return columns

    def has_moved(self, changes: Iterable[float]) -> bool:
        """Tell whether the `changes` in this run's totals, on valuing it again, are more than rounding."""
        totals = self.result.totals
        scale = sum(abs(amount) for _, amount in totals.present_values) + abs(totals.margin)
        return any(abs(change) > _SAME * scale for change in changes)


def require_few_groups(groups: int) -> None:
    if groups > MAX_GROUPS:
        message = f"There are {groups:,} groups, and the most is {MAX_GROUPS:,}. Give fewer columns, or an empty list."
        raise InputError.at("group_by", message)
