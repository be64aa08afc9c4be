import math
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from app.errors import InputError
from tests.readers.files import Read, workbook

# The discount factors at spot rates of 2% and 3%, and the two-year par yield that they imply.
ONE_YEAR, TWO_YEARS = 1 / 1.02, 1 / 1.03**2
PAR_YIELD = (1 - TWO_YEARS) / (ONE_YEAR + TWO_YEARS)
EIOPA = [
    [],
    [None, "Main menu", "Austria", "Euro"],
    [None, None, "AT_31_12_2024", "EUR_31_12_2024"],
    [None, "LLP", 20, 20],
    [None, "UFR", 3.3, 3.3],
    [None, "VA", 23, 23],
    [None, 1, 0.5, 0.02],
    [None, 2, 0.5, 0.03],
]


def factors(content, times=(1, 2), **options):
    return Read(content, "yield_curve", **options).content.discount_factors(np.array(times, float)).tolist()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("term,spot\n1,0.02\n2,0.03\n", {}),
        ("Maturity;Zero rate\n2Y;3,0\n12M;2,0\n", {}),
        ("Term (months),Spot (bps)\n12,200\n24,300\n", {}),
        ("Term (days),Spot\n365,0.02\n730,0.03\n", {}),
        ("Terms in months\nTerm,Spot\n12,0.02\n24,0.03\n", {}),
        ("Term,USD spot,Term,EUR spot\n5,0.04,1,0.02\n10,0.05,2,0.03\n", {"column": "EUR spot"}),
        (f"term,spot\n1,{math.log(1.02)}\n2,{math.log(1.03)}\nRates are continuously compounded\n", {}),
        ("year,zero_spot\n0,0\n1,0.02\n2,0.03\n", {}),
        (f"term,forward\n1,0.02\n2,{ONE_YEAR / TWO_YEARS - 1}\n", {}),
        (f"t,discount factor\n0,1\n1,{ONE_YEAR}\n2,{TWO_YEARS}\n", {}),
        (f"term,par yield\n1,0.02\n2,{PAR_YIELD}\n", {"compounding": "annual"}),
        (f"Continuously compounded spot rates\nterm,rate\n1,{math.log(1.02)}\n2,{math.log(1.03)}\n", {}),
        ("term,rate\n1,0.02\n2,0.03\n", {"rate_type": "spot"}),
        ("date,term,spot\n2024-12-30,1,0.01\n2024-12-31,1,0.02\n2024-12-31,2,0.03\n", {"date": "2024-12-31"}),
        ("Country,Austria,Euro\n 1 , 0.5 , 0.02 \n 2 , 0.5 , 0.03 \n", {"column": "euro"}),
        (workbook({"RFR_spot_no_VA": EIOPA}), {"column": "Euro"}),
        (
            f"Date, ZC100YR, ZC200YR, ZC300YR, \n1990-01-01, na, na, na, \n"
            f"1990-01-02, {math.log(1.02)}, {math.log(1.03)}, na, \n",
            {},
        ),
        (
            workbook(
                {
                    "Curves": [
                        ["Spot rates"],
                        ["Date", "1Y", "2Y"],
                        [datetime.fromisoformat("2024-12-31"), 0.02, 0.03],
                    ]
                }
            ),
            {},
        ),
    ],
)
def test_the_same_curve_in_every_form(content, options):
    assert factors(content, **options) == approx([ONE_YEAR, TWO_YEARS], rel=1e-14)
    read = Read(content, "yield_curve", **options)
    is_stated = "compounding" in options or any(words in str(content) for words in ("ompounded", "discount factor"))
    assert list(read.warnings) == ([] if is_stated or "publisher" in read.summary else ["compounding_assumed"])


def test_treasury_par_yields_are_percentages_paid_twice_a_year():
    content = 'Date,"3 Mo","6 Mo","1 Yr"\n12/29/2000,4.00,0.10,0.20\n12/28/2000,5,5,5\n'
    expected = [0.990148, 1 / 1.0005, (1 - 0.001 / 1.0005) / 1.001]
    assert factors(content, (0.25, 0.5, 1), date="2000-12-29") == approx(expected, abs=5e-7)


def test_a_saved_index_is_not_mistaken_for_terms():
    content = ",EUR\n0,0.02\n1,0.03\n"
    assert factors(content) == approx([ONE_YEAR, TWO_YEARS])
    assert set(Read(content, "yield_curve").warnings) == {
        "first_term_assumed",
        "rate_type_assumed",
        "compounding_assumed",
    }
    assert factors(content, (1,), first_term=0) == approx([1 / 1.03])


def test_a_rate_out_of_line_is_a_warning():
    assert "2 years" in Read("term,spot\n1,0.03\n2,0.003\n3,0.031\n", "yield_curve").warnings["outlier_rate"]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("term,spot\n1,0.5\n2,0.8\n", {}, "options.units"),
        ("term,spot\n1,-0.12\n10,0.08\n", {}, "options.units"),
        ("Bucket,spot\n3,0.02\n6,0.03\n", {}, "options.term_units"),
        ("term,value\n1,0.98\n2,0.95\n", {}, "options.rate_type"),
        ("term,spot\n1,0.02\n2,0.03\n3,3.1\n", {}, "options.units"),
        ("term,EUR,USD\n1,0.02,0.03\n", {}, "options.column"),
        ("term,EUR,USD\n1,0.02,0.03\n", {"column": "GBP"}, "EUR, USD"),
        ("term,spot\n1,0.02\n1,0.03\n", {}, "more than one figure"),
        ("term,spot\n120,0.02\n360,0.03\n", {}, "term_units"),
        ("term,discount factor\n1,-0.5\n", {}, "at 1 years"),
        ("term,spot\n1,0.02\n", {"date": "2024-12-31"}, "no column of dates"),
        ("Date,1 Yr\n2024-01-02,4\n2024-01-05,4\n", {}, "options.date"),
        ("Date,1 Yr\n2024-01-02,4\n2024-01-05,4\n", {"date": "2024-01-06"}, "nearest is on 2024-01-05"),
        ("Date,1 Yr\n01/02/2024,4\n", {}, "options.date_order"),
        ("0.01,0.02,0.03\n0.011,0.021,0.031\n", {}, "scenarios"),
        (
            workbook({"UP": [[None, "Main menu"], [None, "UFR"], [None, 1, 0.01, 0.01]]}),
            {"column": "Euro"},
            "stale",
        ),
    ],
)
def test_refusals_name_the_cause(content, options, words):
    with pytest.raises(InputError) as caught:
        Read(content, "yield_curve", **options)
    assert words in str(caught.value)


def test_a_curve_of_eiopa_has_the_date_in_its_code():
    file = workbook({"RFR_spot_no_VA": EIOPA})
    assert Read(file, "yield_curve", column="Euro").dataset.summary["date"] == "2024-12-31"
    with pytest.raises(InputError, match=r"No curve is dated 2025-12-31\. This file has only that of 2024-12-31"):
        Read(file, "yield_curve", column="Euro", date="2025-12-31")
    without_codes = "Country,Austria,Euro\n1,0.5,0.02\n2,0.5,0.03\n"
    assert "date" not in Read(without_codes, "yield_curve", column="Euro").dataset.summary
    assert Read(without_codes, "yield_curve", column="Euro", date="2025-12-31").dataset.summary["date"] == "2025-12-31"
