import io
import tempfile
import zipfile
from datetime import date

import polars as pl
import pytest

from app.api.full_disk import is_disk_full
from app.errors import InputError
from app.readers.cells.workbooks import open_archive
from app.readers.datasets import load_content
from app.readers.isolation import read_safely
from app.readers.kinds import DatasetKind
from tests.readers.files import FULL_DEVICE, Read, needs_full_device, parquet

POLICY = {"issue_age": [40], "sum_assured": [1000], "premium": [2], "issue_date": [date(2020, 1, 31)]}


def uncompressed_parquet(frame):
    return parquet(frame, compression="uncompressed", statistics=False)


def read(data):
    return read_safely(DatasetKind.MODEL_POINTS, io.BytesIO(data), {})


def test_another_process_reads_the_same_dataset():
    data = uncompressed_parquet(pl.DataFrame(POLICY))
    dataset = read(data)
    assert dataset.id == Read(data, "model_points").dataset.id
    assert load_content(dataset.content, dataset.fetch).part(0)["issue_date"].to_list() == POLICY["issue_date"]


def test_a_refusal_in_the_other_process_comes_back_whole():
    with pytest.raises(InputError, match="Column issue_date has a date outside"):
        read(uncompressed_parquet(pl.DataFrame(POLICY).with_columns(issue_date=pl.lit(16_000_000).cast(pl.Date))))


def test_a_file_that_declares_more_than_memory_holds_is_refused():
    data = uncompressed_parquet(pl.DataFrame(POLICY))
    length = int.from_bytes(data[-8:-4], "little")
    # In the footer, the schema becomes a list of 2,147,483,647 elements.
    footer = data[-8 - length : -8].replace(b"\x19\x5c", b"\x19\xfc\xff\xff\xff\xff\x07", 1)
    assert len(footer) > length
    with pytest.raises(InputError, match="damaged"):
        read(data[: -8 - length] + footer + len(footer).to_bytes(4, "little") + b"PAR1")


@needs_full_device
def test_a_full_disk_in_the_other_process_is_not_blamed_on_the_file(monkeypatch):
    with tempfile.TemporaryFile() as copy, FULL_DEVICE.open("wb") as answer:
        monkeypatch.setattr(tempfile, "TemporaryFile", iter((copy, answer)).__next__)
        with pytest.raises(OSError, match="No space left") as raised:
            read(uncompressed_parquet(pl.DataFrame(POLICY)))
    assert is_disk_full(raised.value)


@needs_full_device
def test_a_full_disk_while_unpacking_is_not_blamed_on_the_archive():
    zipfile.ZipFile(file := io.BytesIO(), "w").close()
    with pytest.raises(OSError, match="No space left"), open_archive(file, 1):
        FULL_DEVICE.write_bytes(b"unpacked")
