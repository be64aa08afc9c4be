"""What the valuation of one contract is asked."""

from pydantic import StrictBool

from app.calculations.calculation import CalculationRequest
from app.calculations.inputs.assumptions import AssumptionsOrSet
from app.calculations.inputs.policies.contract import Contract
from app.calculations.inputs.risks import Simulation
from app.calculations.valuation.book_factors import BookFactors
from app.core.discounting import ClaimTiming
from app.core.margins.methods import Method
from app.fields import Day, StepsPerYear


class ValuationRequest(CalculationRequest):
    """A contract, and the basis on which to value it."""

    contract: Contract
    """The policy to value."""
    assumptions: AssumptionsOrSet
    """The basis, given inline or as the name of a stored set."""
    method: Method = Method.EXPLICIT
    """How the margin for parameter risk is found."""
    steps_per_year: StepsPerYear = 1
    """The number of projection steps in a year: 1, 2, 4 or 12."""
    claim_timing: ClaimTiming = ClaimTiming.END
    """The point in each step at which death and surrender benefits are paid."""
    valuation_date: Day | None = None
    """The date of the valuation. It is needed for mortality improvement and the trend risk."""
    simulation: Simulation = Simulation()
    """The number of paths and the seed for the `monte_carlo` method."""
    compare_methods: StrictBool = False
    """Whether to value by every other method too, and give each one's difference from `first_principles`."""
    euler_factors: BookFactors | None = None
    """Under a correlation matrix: the factors of a book that the contract is part of. Without them, the contract's
    risks are diversified among themselves. A policy that is opened from a portfolio is given that run's."""
    net_euler_factors: BookFactors | None = None
    """The same for the figures net of reinsurance. A reinsured contract needs both or neither."""
