"""Checking users' JSON against a model, and saying in plain words what is wrong with it."""

import difflib
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from app.errors import Fault, InputError
from app.fields import PATTERNS_IN_WORDS

MAX_FAULTS = 20
MAX_DEPTH = 32
MAX_CONTAINERS = 250_000
MAX_VALUES = 4_000_000
MAX_FIELDS = 1_000
# The closing quote is optional, so that a string that never ends is scanned once and not from each quote in it.
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class InputModel(BaseModel):
    """The base of every input. It is immutable, and refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class OutputModel(BaseModel):
    """The base of every output. A NaN or an infinity in one is a fault in the service, so it raises an error."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


# The setting for a generic model, or one made by `create_model`. A generated class has no source, and pydantic would
# search every module for it, which takes a fifth of a second each time. Such a model describes its fields by `Field`.
GENERATED = ConfigDict(use_attribute_docstrings=False)

Model = TypeVar("Model", bound=BaseModel)


def decode_json(text: bytes | str) -> Any:
    """Parse JSON, refusing a repeated key, since its last value would otherwise win unnoticed."""
    _require_within_limits(text if isinstance(text, bytes) else text.encode(errors="replace"))
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        message = f"This is not JSON: {error.msg} (line {error.lineno}, column {error.colno})."
    except UnicodeDecodeError:
        message = "This is not JSON in UTF-8."
    except (RecursionError, ValueError):
        message = "This JSON is nested too deeply, or holds a number with too many digits."
    raise InputError.at("", message)


def _require_within_limits(text: bytes) -> None:
    """Refuse JSON that is too large or too deep before it is parsed, when it could take thirty times its size."""
    without_strings = _STRING.sub(b"", text)
    containers = without_strings.count(b"[") + without_strings.count(b"{")
    if containers > MAX_CONTAINERS or without_strings.count(b",") >= MAX_VALUES:
        message = (
            f"JSON may hold {MAX_VALUES:,} values, in {MAX_CONTAINERS:,} lists and objects. Upload more as a file."
        )
        raise InputError.at("", message)
    depth_changes = (
        1 if bracket in b"[{" else -1 for bracket in without_strings.translate(None, _NOT_BRACKETS)[: 2 * containers]
    )
    if containers > MAX_DEPTH and max(accumulate(depth_changes)) > MAX_DEPTH:
        raise InputError.at("", f"This JSON is nested too deeply: over {MAX_DEPTH} levels.")


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_FIELDS:
        raise InputError.at("", f"An object here has {len(pairs):,} fields. None can have over {MAX_FIELDS:,}.")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError.at(_printable(repeated), "This field is given twice. Keep one.")
    return fields


def parse(model: type[Model], data: Any, context: object = None) -> Model:
    """Validate `data` as a `model`, or raise an `InputError` that gives each fault with its field."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        raise explain(error.errors(include_url=False), model) from None


def explain(errors: Sequence[ErrorDetails], model: type[BaseModel] | None = None) -> InputError:
    """Turn pydantic's errors into an `InputError` in plain words. `model` lets it suggest a misspelt field's name."""
    # A misspelt field also shows as a missing one; the misspelling is the cause, so it goes first.
    ordered = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")
    faults = [_fault(error, model) for error in ordered[:MAX_FAULTS]]
    if len(errors) > MAX_FAULTS:
        faults.append(Fault("", f"There are {len(errors) - MAX_FAULTS} more faults."))
    return InputError(*faults)


def _fault(error: ErrorDetails, model: type[BaseModel] | None) -> Fault:
    # The members of a union are tagged <like_this>, which is no part of a name. An unknown field may look the same.
    unknown_name = error["loc"][-1:] if error["type"] == "extra_forbidden" else ()
    known_path = error["loc"][: len(error["loc"]) - len(unknown_name)]
    path = [*(part for part in known_path if not re.fullmatch(r"<\w+>", str(part))), *unknown_name]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    value = _value_to_show(error.get("input"))
    match error["type"]:
        case "extra_forbidden":
            message = _unknown_field(str(path[-1]), fields_at(model, path[:-1]))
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


def _value_to_show(value: Any) -> str | float | None:
    """The value that a fault quotes: a number, or text cut to 80 characters. A list or an object gives None."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return _printable(str(value)[:80]) if isinstance(value, str | int) else None


def _printable(text: str) -> str:
    """The text with any lone surrogate replaced. JSON can spell one, but UTF-8 cannot carry it back."""
    return text.encode(errors="replace").decode()


def _unknown_field(name: str, known: list[str]) -> str:
    if name in known:
        # It is a field of another form that this object could have taken.
        return "This field cannot stand beside the others that are given here. Leave it out, or leave those out."
    if close_matches := difflib.get_close_matches(name.lower(), known, n=1):
        return f"There is no such field. Did you mean {close_matches[0]}?"
    return (
        f"There is no such field. The fields here are {', '.join(known)}."
        if known
        else "There is no such field. Leave it out."
    )


def fields_at(model: type[BaseModel] | None, path: Sequence[str | int]) -> list[str]:
    """The names of the fields that are allowed in the object at `path`."""
    models = [model] if model else []
    for part in path:
        if isinstance(part, str):
            fields = [parent.model_fields[part] for parent in models if part in parent.model_fields]
            models = [child for field in fields for child in _models_in(field.annotation)]
    return list(dict.fromkeys(name for parent in models for name in parent.model_fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    return (part for part in parts_of(annotation) if isinstance(part, type) and issubclass(part, BaseModel))


def parts_of(annotation: Any) -> Iterator[Any]:
    """Yield an annotation, and every type and piece of metadata nested within it."""
    yield annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def models_within(model: BaseModel, path: str = "") -> Iterator[tuple[str, BaseModel]]:
    """Yield a request and every model nested in it, each with the prefix of its fields' paths, such as `contract.`."""
    prefix = path and f"{path}."
    yield prefix, model
    for name in _fields_with_models(type(model)):
        child = getattr(model, name)
        if type(child) is list:
            for index, item in enumerate(child if child and isinstance(child[0], InputModel) else ()):
                yield from models_within(item, f"{prefix}{name}[{index}]")
        elif child is not None and isinstance(child, InputModel):
            yield from models_within(child, prefix + name)


@cache
def _fields_with_models(model: type[BaseModel]) -> list[str]:
    return [name for name, field in model.model_fields.items() if any(_models_in(field.annotation))]
