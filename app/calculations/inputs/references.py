"""Finding the datasets that a request names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from pydantic import BaseModel, ConfigDict

from app.fields import DatasetId
from app.readers.kinds import DatasetKind
from app.schema import InputModel, models_within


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


def references(request: BaseModel) -> Iterator[Reference]:
    """Every dataset named anywhere in a request, with the field that names it."""
    for prefix, model in models_within(request):
        if isinstance(model, DatasetInput) and model.dataset is not None:
            yield Reference(f"{prefix}dataset", model.dataset, model.dataset_kind)
