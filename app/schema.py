"""Checking users' JSON against a model, and saying in plain words what is wrong with it."""

import difflib
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from app.errors import Fault, InputError
from app.fields import PATTERNS_IN_WORDS

MAX_FAULTS = 20
MAX_DEPTH, MAX_CONTAINERS, MAX_VALUES, MAX_FIELDS = 32, 250_000, 4_000_000, 1_000
# The closing quote is optional, so that a string that never ends is scanned once and not from each quote in it.
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class InputModel(BaseModel):
    """Input: immutable, with no unknown field and no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class OutputModel(BaseModel):
    """Output: a NaN or an infinity in it is a fault of ours, and fails rather than goes out."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


Model = TypeVar("Model", bound=BaseModel)


def decode_json(text: bytes | str) -> Any:
    """JSON in which no key is repeated, since the last value would otherwise win unnoticed."""
    _require_modest(text if isinstance(text, bytes) else text.encode(errors="replace"))
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        message = f"This is not JSON: {error.msg} (line {error.lineno}, column {error.colno})."
    except UnicodeDecodeError:
        message = "This is not JSON in UTF-8."
    except (RecursionError, ValueError):
        message = "This JSON is nested too deeply, or holds a number with too many digits."
    raise InputError.at("", message)


def _require_modest(text: bytes) -> None:
    """Before it is parsed: as Python objects, a body can take thirty times its own size."""
    bare = _STRING.sub(b"", text)
    opened = bare.count(b"[") + bare.count(b"{")
    if opened > MAX_CONTAINERS or bare.count(b",") >= MAX_VALUES:
        message = (
            f"JSON may hold {MAX_VALUES:,} values, in {MAX_CONTAINERS:,} lists and objects. Upload more as a file."
        )
        raise InputError.at("", message)
    steps = (1 if bracket in b"[{" else -1 for bracket in bare.translate(None, _NOT_BRACKETS)[: 2 * opened])
    if opened > MAX_DEPTH and max(accumulate(steps)) > MAX_DEPTH:
        raise InputError.at("", f"This JSON is nested too deeply: over {MAX_DEPTH} levels.")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_FIELDS:
        raise InputError.at("", f"An object here has {len(pairs):,} fields. None can have over {MAX_FIELDS:,}.")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError.at(_printable(repeated), "This field is given twice. Keep one.")
    return fields


def parse(model: type[Model], data: Any, context: object = None) -> Model:
    """`data` as a `model`, or an `InputError` with each fault by field."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        raise explain(error.errors(include_url=False), model) from None


def explain(errors: Sequence[ErrorDetails], model: type[BaseModel] | None = None) -> InputError:
    # A misspelt field also shows as a missing one; the misspelling is the cause, so it goes first.
    ordered = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")
    faults = [_fault(error, model) for error in ordered[:MAX_FAULTS]]
    if len(errors) > MAX_FAULTS:
        faults.append(Fault("", f"There are {len(errors) - MAX_FAULTS} more faults."))
    return InputError(*faults)


def _fault(error: ErrorDetails, model: type[BaseModel] | None) -> Fault:
    # The members of a union are tagged <like_this>, which is no part of a name. An unknown field may look the same.
    unknown = error["loc"][-1:] if error["type"] == "extra_forbidden" else ()
    known = error["loc"][: len(error["loc"]) - len(unknown)]
    path = [*(part for part in known if not re.fullmatch(r"<\w+>", str(part))), *unknown]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    value = _shown(error.get("input"))
    match error["type"]:
        case "extra_forbidden":
            message = _unknown_field(str(path[-1]), _fields_at(model, path[:-1]))
        case "missing":
            message = "This field is required."
        case "finite_number":
            message = f"Give a finite number, not {value}."
        case "model_type" | "model_attributes_type" | "dict_type":
            message = "Give a JSON object."
        case "string_pattern_mismatch" if words := PATTERNS_IN_WORDS.get(error["ctx"]["pattern"]):
            message = f"Give {words}, not {value!r}."
        case "value_error":
            message = error["msg"].removeprefix("Value error, ")
        case _:
            message = error["msg"].replace("Input should", "It should", 1)
            message += "." if value is None else f", not {value!r}."
    return Fault(_printable(field), _printable(message), value)


def _shown(value: Any) -> str | float | None:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return _printable(str(value)[:80]) if isinstance(value, str | int) else None


def _printable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot carry back."""
    return text.encode(errors="replace").decode()


def _unknown_field(name: str, known: list[str]) -> str:
    if close := difflib.get_close_matches(name.lower(), known, n=1):
        return f"There is no such field. Did you mean {close[0]}?"
    return f"There is no such field. The fields here are {', '.join(known)}." if known else "Leave this out."


def _fields_at(model: type[BaseModel] | None, path: Sequence[str | int]) -> list[str]:
    models = [model] if model else []
    for part in path:
        if isinstance(part, str):
            fields = [parent.model_fields[part] for parent in models if part in parent.model_fields]
            models = [child for field in fields for child in _models_in(field.annotation)]
    return list(dict.fromkeys(name for parent in models for name in parent.model_fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    return (part for part in parts_of(annotation) if isinstance(part, type) and issubclass(part, BaseModel))


def parts_of(annotation: Any) -> Iterator[Any]:
    """The annotation, and every type and mark within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def models_within(value: Any, path: str = "") -> Iterator[tuple[str, InputModel]]:
    """A request and every model in it, each with the start of its fields' paths."""
    if isinstance(value, InputModel):
        prefix = path and f"{path}."
        yield prefix, value
        for name, child in vars(value).items():
            if child is not None and not isinstance(child, float | int | str):
                yield from models_within(child, prefix + name)
    elif isinstance(value, list) and value and isinstance(value[0], InputModel):
        for index, child in enumerate(value):
            yield from models_within(child, f"{path}[{index}]")
