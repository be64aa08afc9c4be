"""Percentages that are small enough to pass for decimals, such as 0.5 for 0.5%."""

from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from app.core.notices import Notice
from app.fields import Usual
from app.schema import models_within

_LISTED = 5


def percentage_notices(request: BaseModel) -> Iterator[Notice]:
    found = [
        f"{prefix}{name} has {largest:g}, which is {100 * largest:g}%."
        for prefix, model in models_within(request)
        for name, usual in _usual_sizes(type(model))
        if (value := getattr(model, name))
        and abs(largest := max(value, key=abs) if isinstance(value, list) else value) > usual.size
    ]
    if found:
        yield Notice("percentage_suspected", f"{' '.join(found[:_LISTED])} If you meant a percentage, divide by 100.")


@cache
def _usual_sizes(model: type[BaseModel]) -> list[tuple[str, Usual]]:
    fields = model.model_fields.items()
    return [(name, usual) for name, field in fields for usual in _marks((*field.metadata, field.annotation))]


def _marks(parts: tuple[Any, ...]) -> Iterator[Usual]:
    for part in parts:
        yield from [part] if isinstance(part, Usual) else _marks(get_args(part))
