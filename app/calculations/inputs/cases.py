"""Assumptions that differ between policies, chosen by their attributes."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Generic, TypeVar, cast

from pydantic import Discriminator, Field, Tag, model_validator

from app.errors import InputError, within
from app.fields import Label
from app.schema import GENERATED, InputModel

Attributes = Annotated[dict[Label, Label], Field(max_length=20)]
_Values = Annotated[
    Annotated[Label, Tag("<text>")] | Annotated[list[Label], Field(min_length=1, max_length=1000), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<text>"),
]
When = Annotated[dict[Label, _Values], Field(min_length=1, max_length=20)]


def attribute_key(text: str) -> str:
    """Give the form in which attributes are compared, which ignores letter case and surrounding spaces."""
    return text.strip().casefold()


def product_key(name: str) -> str:
    """Give the form in which product names are compared. Whole life, whole-life and WHOLE_LIFE are one product."""
    return re.sub(r"[\s_-]+", "", name).casefold()


def matches(conditions: Sequence[When | None], attributes: Mapping[str, str]) -> list[int]:
    """Give the index of each set of conditions that `attributes` meet. None is met by every policy.

    If no set is met as it is spelt, a product may be spelt in any way that `products` would accept.
    """
    held = {attribute_key(name): value for name, value in attributes.items()}

    def meets(name: str, values: str | list[str], key_of_product: Callable[[str], str]) -> bool:
        key = key_of_product if attribute_key(name) == "product" else attribute_key
        value = held.get(attribute_key(name))
        return value is not None and key(value) in map(key, [values] if isinstance(values, str) else values)

    def met(key_of_product: Callable[[str], str]) -> list[int]:
        return [
            index
            for index, when in enumerate(conditions)
            if all(meets(name, values, key_of_product) for name, values in (when or {}).items())
        ]

    return met(attribute_key) or met(product_key)


def both_match(things: str, found: Sequence[int], attributes: Mapping[str, str]) -> str:
    """Say that two cases or treaties overlap. A sentence counts them from 1, as forms and workbooks do."""
    return f"The {things} no. {found[0] + 1} and no. {found[1] + 1} both match {dict(attributes)}. Narrow one of them."


def value_key(attribute: str, value: str) -> str:
    """Give the loosest form in which a value of this attribute is compared."""
    return product_key(value) if attribute_key(attribute) == "product" else attribute_key(value)


class Conditional(InputModel):
    when: When
    """The attributes of the policies that take this case, such as `{"sex": "F", "product": ["T10", "T20"]}`. A policy
    must have all of them, and a list accepts any of its values."""


Case = TypeVar("Case", bound=Conditional)
Plain = TypeVar("Plain", bound=InputModel)


class Cases(InputModel, Generic[Case, Plain]):
    model_config = GENERATED

    cases: list[Case] = Field(
        min_length=1,
        max_length=200,
        description="The assumption for each kind of policy. No policy may match two cases.",
    )
    otherwise: Plain | None = Field(
        default=None,
        description="The assumption for policies that match no case. Without it, such a policy is refused.",
    )

    @model_validator(mode="before")
    @classmethod
    def _has_nothing_beside_cases(cls, data: Any) -> Any:
        if isinstance(data, dict) and "cases" in data and (beside := sorted(data.keys() - cls.model_fields.keys())):
            raise ValueError(
                f"This assumption is given by case, so {beside[0]} cannot stand beside cases. Give it in each case."
            )
        return data

    def matching(self, attributes: Mapping[str, str]) -> int:
        """Give the index among `choices` of the one that `attributes` select."""
        found = matches([case.when for case in self.cases], attributes)
        if len(found) == 1 or (not found and self.otherwise is not None):
            return found[0] if found else len(self.cases)
        if found:
            message = both_match("cases", found, attributes)
        else:
            listed = ", ".join(str(case.when) for case in self.cases[:8])
            message = f"No case matches the attributes {dict(attributes)}. The cases are for {listed}."
        raise InputError.at("cases", message)


def choices(given: Plain | Cases[Any, Plain]) -> list[Plain]:
    """Give every assumption that a policy could take: the cases, and then the one for all others."""
    if not isinstance(given, Cases):
        return [given]
    return [*given.cases, *([] if given.otherwise is None else [given.otherwise])]


def chosen(given: Plain | Cases[Any, Plain], attributes: Mapping[str, str], field: str) -> Plain:
    """Give the assumption for a policy with these attributes. `field` is its path, for an error."""
    if not isinstance(given, Cases):
        return given
    with within(field):
        return cast(Plain, choices(given)[given.matching(attributes)])


def attribute_names(given: object) -> list[str]:
    """Give the attributes that an assumption's cases depend on."""
    return list(dict.fromkeys(name for case in given.cases for name in case.when)) if isinstance(given, Cases) else []


def _shape(value: Any) -> str:
    by_case = isinstance(value, Cases) or (isinstance(value, dict) and ("cases" in value or "otherwise" in value))
    return "<cases>" if by_case else "<one>"


# The marks of a field that takes either one assumption or cases.
ONE, BY_CASE, ONE_OR_CASES = Tag("<one>"), Tag("<cases>"), Discriminator(_shape)
