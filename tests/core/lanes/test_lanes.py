"""Arithmetic on lanes against numpy's, and the series that stand in for the library's functions."""

import math
from typing import NamedTuple

import numba
import numpy as np
import pytest
from pytest import approx

from app.core import lanes
from app.core.lanes import LANES, as_lanes, lane_array, put, reshaped, take, take_each
from app.core.margins.ratios import exp_ratio, force_shock, log_ratio, quick_exp
from app.core.timeline import step_rate


class Arrays(NamedTuple):
    given: np.ndarray
    found: np.ndarray


class Columns(NamedTuple):
    varying: np.ndarray
    constant: np.ndarray


def in_lanes(function, results, *arguments):
    """Call a compiled `function(given, found)` with one row of lanes for each argument, and give its rows."""
    arrays = Arrays(lane_array(len(arguments)), lane_array(results))
    arrays.given[:] = arguments
    function(arrays)
    return arrays.found


@numba.njit(error_model="numpy")
def operate(arrays):
    given, found = as_lanes(arrays)
    x, y = given[0], given[1]
    found[0] = (x + 2) * y - 1.5 / y + abs(-x)
    found[1] = lanes.where((x < y) & (x >= 0.0) | (y == 1.0), x, 7.0)
    found[2] = lanes.minimum(x, y) + 10.0 * lanes.maximum(x, 0.0)
    found[3] = lanes.sqrt(y) + lanes.exp(x) + lanes.expm1(x) + lanes.log1p(y)
    found[4] = lanes.largest(x) + 10.0 * lanes.lane(x, 3) + 100.0 * lanes.total(y)
    found[5] = lanes.in_any_lane(x > 100.0) + 2 * lanes.in_any_lane(y == 1.0)


def test_each_lane_is_worked_out_as_numpy_would():
    x, y = np.random.default_rng(0).normal(size=LANES), np.linspace(1, 0.1, LANES)
    expected = [
        (x + 2) * y - 1.5 / y + np.abs(x),
        np.where((x < y) & (x >= 0) | (y == 1), x, 7),
        np.minimum(x, y) + 10 * np.maximum(x, 0),
        np.sqrt(y) + np.exp(x) + np.expm1(x) + np.log1p(y),
        np.full(LANES, x.max() + 10 * x[3] + 100 * y.sum()),
        np.full(LANES, 2),
    ]
    assert in_lanes(operate, 6, x, y) == approx(np.array(expected), rel=1e-14)


@numba.njit
def move(arrays, columns, stored):
    given, found = as_lanes(arrays)
    taken = take_each(columns, given[0])
    reshaped(found, 2)[1, 0] = taken.varying + taken.constant
    put(stored, given[0], take(columns.varying, given[0]) + given[1])


def test_numbers_move_between_lanes_and_arrays():
    arrays, stored = Arrays(lane_array(2), lane_array(3)), np.zeros(4)
    indices = np.array([2, 0, *[3] * (LANES - 2)])
    arrays.given[:] = indices, np.arange(LANES)
    move(arrays, Columns(np.array([10.0, 20, 30, 40]), np.array([0.5])), stored)
    assert arrays.found[2].tolist() == [30.5, 10.5, *[40.5] * (LANES - 2)]
    # Of the lanes that share index 3, the first is kept.
    assert stored.tolist() == [11, 0, 30, 42]


IN_A_ROW = np.arange(3, 3 + LANES)


@pytest.mark.parametrize("indices", [IN_A_ROW, IN_A_ROW[::-1], IN_A_ROW[[0, 2, 1, *range(3, LANES)]]])
def test_indices_in_a_row_and_nearly_so_each_reach_their_own_element(indices):
    arrays, stored = Arrays(lane_array(2), lane_array(3)), np.zeros(LANES + 5)
    arrays.given[:] = indices, np.arange(LANES)
    move(arrays, Columns(100.0 * np.arange(LANES + 5), np.array([0.5])), stored)
    assert arrays.found[2].tolist() == (100 * indices + 0.5).tolist()
    assert stored[indices].tolist() == (100 * indices + np.arange(LANES)).tolist()
    assert not np.delete(stored, indices).any()


@numba.njit(error_model="numpy")
def series(arrays):
    given, found = as_lanes(arrays)
    x = given[0]
    found[0], found[1], found[2] = exp_ratio(x), log_ratio(x), quick_exp(x)
    found[3], found[4] = step_rate(abs(x), 12), force_shock(0.0 * x, abs(x))


@pytest.mark.parametrize("size", [1e-12, 1e-5, 0.0299, 0.0301, 0.0999, 0.1001, 0.5, 0.86, 0.99])
def test_a_series_is_exact_to_the_last_digits_on_either_side_of_its_limit(size):
    x = np.linspace(-size, size, LANES)
    monthly = [-math.expm1(math.log1p(-abs(rate)) / 12) for rate in x]
    expected = [np.expm1(x) / x, np.log1p(x) / x, np.exp(x), monthly, -np.log1p(-np.abs(x))]
    assert in_lanes(series, 5, x) == approx(np.array(expected), rel=2e-15, abs=0)
