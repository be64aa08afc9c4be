"""Results as tables for people, in a terminal or a page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

MONEY = ",.2f"


@dataclass(frozen=True)
class Sheet:
    """A titled table of a result, for people. Each column is a heading, its values and a format spec."""

    title: str
    columns: list[tuple[str, list[Any], str]]

    def rows(self) -> Iterator[list[str]]:
        # With z, which follows any sign, a figure that rounds to zero loses its minus.
        specs = [re.sub(r"^(\+?)(.*[f%])$", r"\1z\2", spec) for _, _, spec in self.columns]
        for row in zip(*(values for _, values, _ in self.columns), strict=True):
            yield ["" if value is None else format(value, spec) for value, spec in zip(row, specs, strict=True)]
