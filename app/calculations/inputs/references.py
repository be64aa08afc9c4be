"""Finding the datasets that a request names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import ConfigDict

from app.fields import DatasetId
from app.readers.kinds import DatasetKind
from app.schema import InputModel


class DatasetInput(InputModel):
    """Something that is given inline, or as an uploaded dataset."""

    model_config = ConfigDict(
        json_schema_extra=lambda schema, model: schema["properties"]["dataset"].update({"x-kind": model.dataset_kind})
    )

    dataset_kind: ClassVar[DatasetKind]

    dataset: DatasetId | None = None
    """The id of an uploaded dataset."""


@dataclass(frozen=True)
class Reference:
    field: str
    id: str
    kind: DatasetKind


def references(value: Any, path: str = "") -> Iterator[Reference]:
    """Every dataset named anywhere in a request, with the field that names it."""
    if isinstance(value, InputModel):
        if isinstance(value, DatasetInput) and value.dataset is not None:
            yield Reference(f"{path}.dataset".lstrip("."), value.dataset, value.dataset_kind)
        for name, child in vars(value).items():
            if child is not None and not isinstance(child, float | int | str):
                yield from references(child, f"{path}.{name}")
    elif isinstance(value, list) and value and isinstance(value[0], InputModel):
        for index, child in enumerate(value):
            yield from references(child, f"{path}[{index}]")
