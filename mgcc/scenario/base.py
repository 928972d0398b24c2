"""What every section of a scenario is built from."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from mgcc.scenario import limits
from mgcc.scenario.problems import quoted

Key = TypeVar("Key")
Value = TypeVar("Value")


class Section(BaseModel):
    """A part of a scenario: immutable, finite, and with no unknown key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        coerce_numbers_to_str=True,
    )

    def with_defaults(self, defaults: Mapping[str, object]) -> Self:
        """A copy in which the keys that the file left out take these values."""
        unset = {key: value for key, value in defaults.items() if key not in self.model_fields_set}
        copy = self.model_copy(update=unset)
        copy.model_fields_set.difference_update(unset)  # so that they follow a later change
        return copy


class FrozenDict(dict[Key, Value]):
    """A dictionary that refuses changes and, unlike a mapping proxy, can be pickled."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A scenario is immutable; make a changed copy instead.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


# Controls, line breaks, halves of a character, and marks that reverse the text around them.
_UNPRINTABLE = re.compile(
    "[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff\ufffe\uffff]"
)
# A spreadsheet that splits at semicolons begins a new cell after one, whatever the quotes say.
FORMULA = re.compile(r"""(?:^|;)[\s"]*([=+\-@＝＋－＠])""")


def _safe_label(text: str) -> str:
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")  # as a file is read
    if len(text) > limits.NAME_LENGTH:
        raise ValueError(f"A name may have at most {limits.NAME_LENGTH} characters.")
    if found := _UNPRINTABLE.search(text):
        raise ValueError(f"A name may not hold the control character {quoted(found[0])}.")
    if found := FORMULA.search(text):
        raise ValueError(
            f"A spreadsheet would read {quoted(text)} as a formula, because of the "
            f"{quoted(found[1])}. Choose another name."
        )
    if text != text.strip():
        raise ValueError(f"A name may not begin or end with a space, as {quoted(text)} does.")
    return text


Label = Annotated[str, AfterValidator(_safe_label)]
Name = Annotated[str, Field(min_length=1), AfterValidator(_safe_label)]
Named = Annotated[Mapping[Name, Value], AfterValidator(FrozenDict)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
PositiveShare = Annotated[float, Field(gt=0, le=1)]


def _not_zero(value: float) -> float:
    if abs(value) < 1e-9:
        raise ValueError("This may not be 0.")
    return value


NOT_ZERO = AfterValidator(_not_zero)


def from_scenario() -> float:
    """Stand in for a default that depends on another section, until `Scenario` fills it in."""
    return math.nan
