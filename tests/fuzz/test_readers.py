"""A file that is damaged at random is read, or refused with a reason. It never crashes a reader."""

import io
import multiprocessing
import random
import re
import zipfile
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

import polars as pl
import pytest

from app.errors import InputError
from app.readers.datasets import load_content, read_dataset
from app.readers.isolation import read_safely
from app.readers.kinds import DatasetKind
from app.readers.previews import preview
from tests.fuzz import SCALE, SEED
from tests.readers.files import Read, parquet, workbook
from tests.samples import SELECT_XML

TEXTS = {
    "select table": (
        "decrement_table",
        "Select rates\nage,1,2,ultimate\n50,0.001,0.002,0.003\n51,0.0011,0.0022,0.0033\n",
    ),
    "survivors": ("decrement_table", "age,lx\n50,100000\n51,99800\n52,99500\n"),
    "scale": ("improvement_scale", "age,2026,2027\n50,0.01,0.012\n51,0.011,0.013\n"),
    "spot curve": ("yield_curve", "term,spot rate\n1,2.5%\n2,2.7%\n10,3.1%\n"),
    "par curve": ("yield_curve", "Date,6 Mo,1 Yr,2 Yr,10 Yr\n12/31/2025,4.1,4.0,3.9,4.2\n"),
    "model points": (
        "model_points",
        "id,issue_age,term_years,issue_date,sum_assured,premium\nA,40,20,2020-03-31,1000,2\nB,41,10,2021-01-15,5000,9\n",
    ),
    "extract": (
        "model_points",
        "id,plan,sex,DOB,Issue Date,Maturity Date,sum_assured,Modal Premium,Mode,Ceded %,Joint,Sex 2,DOB 2,Rider\n"
        "A,T,M,14/09/56,2020-03-31,2040-03-31,1000,2.5,M,50,Y,F,1960-01-15,N\n"
        "B,W,F,02/01/70,2021-01-15,,5000,9,A,0,N,,,Y\n",
    ),
    "prophet": (
        "model_points",
        "NUMLINES,2\n!,AGE_AT_ENTRY,POL_TERM_Y,DURATIONIF_M,SUM_ASSURED,ANNUAL_PREM,SINGLE_PREM,PREM_FREQ,PREM_PAYBL_M,"
        "INIT_POLS_IF,AGE2_ATENTRY,DOB\n*,40,20,3,1000,2,0,12,120,1,38,1980-01-31\n*,41,999,5,5000,0,900,0,0,2,0,\n##END##\n",
    ),
    "long scenarios": (
        "scenarios",
        "scenario,step,interest,lapse\n1,1,0.01,0.1\n1,2,0.02,0.1\n2,1,0.03,0\n2,2,0.01,0\n",
    ),
    "wide scenarios": ("scenarios", "scenario,weight,1,2,3\na,1,0.01,0.02,0.03\nb,2,0.02,0.02,0.01\n"),
    "results": ("model_results", "scenario,use,x,funds\nbase,fit,0,100\nup,test,1,110.5\n"),
}
TOKENS = [
    b"",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b'"',
    b"\0",
    b"-",
    b"%",
    b".",
    b"1e999",
    b"nan",
    b"inf",
    b"0",
    b"-1",
    b"1",
    b"9" * 30,
    b"\xff\xfe",
    b"\xe2\x80\xb0",
    b"<",
    b"&",
    b"age",
    b"row",
    b"1e-320",
    b"2026",
    "²".encode(),
    b" ",
    b"#1",
]


def with_words_changed(data, generator):
    """Replace, repeat or remove a few runs of words and signs."""
    parts = re.findall(rb"[\w.]+|.", data, re.DOTALL)
    for _ in range(generator.choice([1, 1, 2, 4])):
        start = generator.randrange(len(parts) or 1)
        width = generator.choice([0, 1, 1, 1, 2, 8, 1000])
        parts[start : start + width] = generator.choice(
            [[generator.choice(TOKENS)], parts[start : start + width] * 2, parts[start // 2 : start // 2 + 1]]
        )
    return b"".join(parts)


def with_byte_changed(data, generator):
    changed = bytearray(data)
    changed[generator.randrange(len(data))] = generator.randrange(256)
    return bytes(changed)


def with_xml_changed(data, generator):
    """Damage one of the XML files inside a workbook."""
    output = io.BytesIO()
    archive = zipfile.ZipFile(io.BytesIO(data))
    chosen = generator.choice(
        [name for name in archive.namelist() if re.search("sheet1|sharedStrings|workbook.xml$", name)]
    )
    with zipfile.ZipFile(output, "w") as copy:
        for name in archive.namelist():
            copy.writestr(
                name, with_words_changed(archive.read(name), generator) if name == chosen else archive.read(name)
            )
    return output.getvalue()


def samples():
    yield pytest.param("decrement_table", SELECT_XML, with_words_changed, id="xtbml")
    for name, (kind, text) in TEXTS.items():
        yield pytest.param(kind, text.encode(), with_words_changed, id=name)
        rows = [
            [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in line.split(",")]
            for line in text.splitlines()
        ]
        if name in ("select table", "spot curve", "model points", "extract", "results"):
            yield pytest.param(kind, workbook({"data": rows}), with_xml_changed, id=f"{name} workbook")
        if name in ("model points", "extract", "long scenarios", "results"):
            data = parquet(pl.read_csv(text.encode(), try_parse_dates=True), compression="uncompressed")
            yield pytest.param(kind, data, with_byte_changed, id=f"{name} parquet")


def assert_read_or_refused(kind, data):
    reason = None
    try:
        dataset = read_dataset(DatasetKind(kind), io.BytesIO(data), {})
        preview(load_content(dataset.content, dataset.fetch))
    except InputError as error:
        reason = str(error)
    except BaseException as error:
        raise AssertionError(f"{error!r} on {data[:3000]!r}") from error
    assert reason is None or len(reason.encode()) > 20


@pytest.mark.parametrize(("kind", "sound", "damage"), list(samples()))
def test_a_damaged_file_is_read_or_refused_with_a_reason(kind, sound, damage):
    generator = random.Random(SEED)
    assert Read(sound, kind).summary
    waiting = [damage(sound, generator) for _ in range(50 * SCALE)]
    if damage is not with_byte_changed:
        for data in waiting:
            assert_read_or_refused(kind, data)
        return
    # Damaged Parquet can end the process. One process reads all that it can, and the service's own way takes the rest.
    while waiting:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            try:
                while waiting:
                    pool.submit(assert_read_or_refused, kind, data := waiting.pop()).result()
            except BrokenProcessPool:
                with pytest.raises(InputError, match="damaged"):
                    read_safely(DatasetKind(kind), io.BytesIO(data), {})
