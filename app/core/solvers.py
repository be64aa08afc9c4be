"""The solvers that come from scipy. It is slow to import and few requests need it, so the import waits for a call."""

from collections.abc import Callable
from typing import Any


def root_between(function: Callable[..., Any], low: float, high: float, **options: Any) -> float:
    """Find a zero of a function whose signs differ at `low` and `high`. The `options` are those of scipy's `brentq`.

    >>> round(root_between(lambda x: x * x - 9, 0, 10), 9)
    3.0
    """
    from scipy.optimize import brentq

    return float(brentq(function, low, high, **options))


def peak_between(function: Callable[[float], float], low: float, high: float, tolerance: float) -> tuple[float, float]:
    """Give the place, to within `tolerance`, and the height of a function's one peak.

    >>> [round(number, 6) for number in peak_between(lambda x: 4 * x - x * x, 0, 10, 1e-9)]
    [2.0, 4.0]
    """
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": tolerance})
    return float(found.x), -float(found.fun)
