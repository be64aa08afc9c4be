"""Correlations between risks, as requests give them."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, StrictFloat, model_validator

from app.core import aggregation
from app.errors import InputError
from app.fields import Label
from app.schema import InputModel


def _valid(rows: list[list[float]]) -> list[list[float]]:
    aggregation.correlation_matrix(rows)
    return rows


_Row = Annotated[list[StrictFloat], Field(max_length=200, fail_fast=True)]
CorrelationMatrix = Annotated[list[_Row], Field(min_length=1, max_length=200), AfterValidator(_valid)]


class Correlation(InputModel):
    risks: Annotated[list[Label], Field(min_length=1, max_length=200)]
    """The name of each row, and of each column."""
    matrix: CorrelationMatrix
    """Symmetric and positive semi-definite, with ones on its diagonal."""

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        if not len(set(self.risks)) == len(self.risks) == len(self.matrix):
            raise ValueError(f"Give {len(self.matrix)} different names in risks, one for each row of the matrix.")
        return self

    def covering(self, names: Sequence[str], field: str) -> aggregation.Correlation:
        if missing := [name for name in names if name not in self.risks]:
            raise InputError.at(f"{field}.risks", f"The matrix has no row for {', '.join(missing)}. Add one for each.")
        return aggregation.Correlation(tuple(self.risks), np.array(self.matrix, dtype=np.float64))
