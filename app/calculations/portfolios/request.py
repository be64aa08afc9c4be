"""The parts of a request that give model points, and say how to project them."""

from typing import Annotated, Literal, Self, cast

from pydantic import Field, StrictFloat, StrictInt, model_validator

from app.calculations.calculation import CalculationRequest, Context
from app.calculations.inputs.assumptions import AssumptionsOrSet
from app.calculations.inputs.policies.contract import SecondLife
from app.calculations.inputs.policies.policy_terms import AgeBasis, Treaties
from app.calculations.inputs.policies.products import Products
from app.calculations.inputs.references import DatasetInput
from app.calculations.inputs.rows import stream_of_rows
from app.core.discounting import ClaimTiming
from app.errors import within
from app.fields import Day, Label, StepsPerYear, exactly_one
from app.notices import Notice
from app.old_paths import moved_names
from app.readers.kinds import DatasetKind
from app.readers.model_points.options import ModelPointOptions, OnBadRows
from app.readers.model_points.reading import checked_model_points
from app.readers.parts import ModelPoints
from app.readers.reports import Report


class ModelPointSource(DatasetInput):
    """Model points, given inline as `rows` or uploaded as a `dataset`. Each stands for one policy, or for several
    alike."""

    dataset_kind = DatasetKind.MODEL_POINTS

    rows: (
        Annotated[
            list[dict[Label, StrictInt | StrictFloat | Label | SecondLife | None]],
            Field(min_length=1, max_length=100_000, fail_fast=True),
        ]
        | None
    ) = None
    """One object for each model point, whose keys are the headings that a file would have. `second_life` may be an
    object, as in a contract."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        exactly_one(self, "rows", "dataset")
        return self

    def size(self, context: Context) -> int:
        return len(self.rows) if self.rows else self.points(context, "refuse")[0].rows

    def points(self, context: Context, on_bad_rows: OnBadRows) -> tuple[ModelPoints, list[Notice]]:
        if self.rows is None:
            return cast(ModelPoints, context.datasets[self.dataset or ""]), []
        stream = stream_of_rows(self.rows, "model_points.rows")
        options, report = ModelPointOptions(on_bad_rows=on_bad_rows), Report()
        with within("model_points"):
            return checked_model_points(stream, options, report, "rows", "on_bad_rows"), report.warnings


class Projecting(CalculationRequest):
    """The settings for projecting model points."""

    products: Products = {}
    """What each value of the column `product` is, such as `{"T20": {"like": "term"}}`. These need no definition:
    `term`, `whole_life`, `endowment`, `immediate_annuity`, `deferred_annuity` and `term_to_100`. A definition of one
    of them changes only what it gives."""
    reinsurance: Treaties | None = None
    """The reinsurance treaties, in place of any in `assumptions`. A product's own treaty stays, even if this list
    is empty."""
    age_basis: AgeBasis | None = None
    """How the mortality tables count age. It turns dates of birth into ages at issue, and is required with them."""
    steps_per_year: StepsPerYear = 1
    """The number of projection steps in a year: 1, 2, 4 or 12. Policies issued on any day need 12."""
    claim_timing: ClaimTiming = ClaimTiming.END
    """The point in each step at which death and surrender benefits are paid."""
    valuation_date: Day | None = None
    """The date of the valuation. It is needed for columns of dates, mortality improvement and the trend risk."""
    duration_rounding: Literal["nearest"] | None = None
    """With `nearest`, a duration or term that falls between steps moves to the nearest one, and is counted in a
    warning. Otherwise its row cannot be valued."""
    on_bad_rows: OnBadRows = "refuse"
    """Whether rows that cannot be valued `refuse` the run, or are left out (`drop`), counted and listed."""


# The settings that have no use without model points.
MODEL_POINT_SETTINGS = ("products", "reinsurance", "age_basis", "duration_rounding", "on_bad_rows")


class PortfolioInput(Projecting):
    model_points: ModelPointSource
    """The policies to value."""
    assumptions: AssumptionsOrSet
    """The basis, given inline or as the name of a stored set."""
    group_by: Annotated[list[Label], Field(max_length=5)] = []
    """The columns to total by. There is a group for each combination of their values."""


__getattr__ = moved_names(__name__)
