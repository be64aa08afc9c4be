"""Requests that run as they stand."""

from functools import cache
from pathlib import Path
from typing import Any

from app.errors import NotFoundError
from app.schema import OutputModel, decode_json


class Example(OutputModel):
    name: str
    """For `/v1/examples/{name}` and `fairmargin run`."""
    summary: str
    """What it shows."""
    route: str
    """Where to post `request`."""
    request: dict[str, Any]
    """It runs as it stands."""


@cache
def examples() -> dict[str, Example]:
    files = sorted(Path(__file__).parent.glob("*.json"))
    return {file.stem: Example(name=file.stem, **decode_json(file.read_bytes())) for file in files}


def example(name: str) -> Example:
    if name not in examples():
        raise NotFoundError(f"There is no example {name}. The examples are {', '.join(examples())}.")
    return examples()[name]
