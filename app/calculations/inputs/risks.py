"""Shocks and the risks built on them, as requests give them."""

from typing import Annotated, Any, ClassVar, Literal, Self
from uuid import UUID

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    StrictBool,
    StrictFloat,
    ValidationInfo,
    model_validator,
)

from app.calculations.inputs.tables import TableSource
from app.calculations.regimes import LICAT_2016_DRAFT
from app.core import risks
from app.core.margins import model
from app.core.margins.monte_carlo import BATCHES
from app.fields import (
    MAX_AMOUNT,
    Alpha,
    AmountChange,
    ImprovementRate,
    Multiple,
    RateChange,
    RelativeChange,
    Seed,
    exactly_one,
    whole,
)
from app.schema import InputModel

# The context in which assumptions are parsed when they are, or are to be, stored as a set.
IN_A_SET = "in a set"


class CalibratedStress(InputModel):
    """The stress calibration that a shock is taken from. Only an assumption set can have one: saving it fills in the
    shock's size, or checks a size that is given."""

    id: UUID
    """Of a stress calibration that has succeeded."""
    form: Literal["relative", "absolute"] = "relative"
    """Whether the stress is a share of the assumption, or is added to it."""
    tail: Literal["lower", "upper"] | None = None
    """The default is the calibration's own."""
    baseline: Annotated[StrictFloat, Field(ge=1e-12, le=MAX_AMOUNT)] | None = None
    """For data that are levels, such as 1 for actual over expected. The shock is then the change from this."""

    @model_validator(mode="after")
    def _can_be_checked(self, info: ValidationInfo) -> Self:
        if info.context != IN_A_SET:
            raise ValueError("Only an assumption set can take a shock from a run. Save one, or leave from_run out.")
        return self


class Shock(InputModel):
    forms: ClassVar[tuple[str, ...]] = ("relative", "absolute")

    from_run: CalibratedStress | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.from_run is None or any(getattr(self, form) is not None for form in self.forms):
            exactly_one(self, *self.forms)
        return self


class DecrementShock(Shock, TableSource):
    """A revision of the base rates: `relative`, `absolute`, or the shocked rates as `rates` or a `dataset`."""

    forms = ("relative", "absolute", "rates", "dataset")

    relative: RelativeChange | None = None
    """φ in q̂ = min(1, (1+φ)·q)."""
    absolute: RateChange | None = None
    """Added to each annual rate, within 0 and 1."""


class ExpenseShock(Shock):
    """A revision of expenses. Commission is contractual, and is never shocked."""

    relative: RelativeChange | None = None
    """A share of the per-policy and acquisition expenses."""
    absolute: AmountChange | None = None
    """A further yearly amount per policy, which inflates like the rest."""


class TrendShock(Shock):
    """A revision of mortality improvement from the coming year on."""

    relative: RelativeChange | None = None
    """A share of each improvement rate."""
    absolute: ImprovementRate | None = None
    """Added to each improvement rate. Positive means faster improvement, so lower mortality."""


def _starts_at_one(sizes: list[float]) -> list[float]:
    if sizes[0] != 1:
        raise ValueError("The sizes are multiples of the shock, so the first is 1, as in [1, 0.5, 0.25].")
    return sizes


class Revisions(InputModel):
    alpha: Alpha = 1.0
    """Each further revision is this share of the one before."""
    hierarchy: Annotated[list[Multiple], Field(min_length=1, max_length=100), AfterValidator(_starts_at_one)] | None = (
        None
    )
    """For `first_principles` and `monte_carlo`, in place of `alpha`: the size of each successive revision
    as a multiple of the shock, starting with 1. None follows the last."""

    def revisions(self) -> risks.Hierarchy:
        return risks.Hierarchy(self.alpha, tuple(self.hierarchy or ()))


class _Risk(Revisions):
    two_sided: StrictBool = False
    """Take the shock up or down, whichever raises this policy's liability on the base assumptions."""

    @model_validator(mode="after")
    def _has_an_opposite(self) -> Self:
        shock = getattr(self, "shock", None)
        relative, absolute = (getattr(shock, form, None) for form in ("relative", "absolute"))
        pending = getattr(shock, "from_run", None) is not None and relative is None
        if self.two_sided and not pending and absolute is None and (relative is None or relative > 1):
            raise ValueError("two_sided needs an absolute shock, or a relative one between -1 and 1.")
        return self


class DecrementRisk(_Risk):
    """Parameter risk (`shock`), contagion risk, or both."""

    shock: DecrementShock | None = None
    """A plausible revision over one year, at about the 99.5% level."""
    contagion: RateChange = 0.0
    """ΔQ: the further share of policies that one bad year would take. The base rate is q₀ + π·ΔQ."""

    @model_validator(mode="after")
    def _has_a_risk(self) -> Self:
        if self.shock is None and "contagion" not in self.model_fields_set:
            raise ValueError("Give a shock, a contagion or both; or leave this risk out.")
        return self


class ExpenseRisk(_Risk):
    shock: ExpenseShock


class TrendRisk(_Risk):
    shock: TrendShock


class Risks(InputModel):
    """The risks to price. Each has a margin variable and capital of its own."""

    preset: Literal["licat_2016_draft"] | None = None
    """Fills in the shocks and the contagion that are not given. `GET /v1/regimes` says what it stands for."""
    mortality: DecrementRisk | None = None
    trend: TrendRisk | None = None
    """In the rate of mortality improvement."""
    lapse: DecrementRisk | None = None
    expense: ExpenseRisk | None = None
    """In per-policy and acquisition expenses."""

    @model_validator(mode="wrap")
    @classmethod
    def _with_preset(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """The run then stores the figures themselves."""
        if isinstance(data, dict) and data.get("preset") == "licat_2016_draft":
            given = {name: data.get(name, {}) for name in LICAT_2016_DRAFT}
            data = data | {name: LICAT_2016_DRAFT[name] | own for name, own in given.items() if isinstance(own, dict)}
        return handler(data)

    def parameter_risks(self) -> dict[str, DecrementRisk | TrendRisk | ExpenseRisk]:
        """Those that have a shock, in the order that results give them."""
        named = {"mortality": self.mortality, "trend": self.trend, "lapse": self.lapse, "expense": self.expense}
        return {name: risk for name, risk in named.items() if risk and risk.shock}

    def contagions(self) -> dict[str, float]:
        """ΔQ and ΔW, by the names of their capital."""
        named = {"contagion": self.mortality, "lapse_contagion": self.lapse}
        return {name: risk.contagion if risk else 0.0 for name, risk in named.items()}

    def names(self) -> list[str]:
        """Of every risk that has capital."""
        return [*self.parameter_risks(), *(name for name, size in self.contagions().items() if size)]


class Simulation(InputModel):
    """Settings of the `monte_carlo` method. The same seed gives the same result."""

    paths: Annotated[int, *whole(2 * BATCHES, 1_000_000)] = 10_000
    """The number of paths of revisions to draw."""
    seed: Seed = 0
    """Starts the random numbers."""

    def settings(self) -> model.Simulation:
        return model.Simulation(self.paths, self.seed)
