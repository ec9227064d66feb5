"""What every table of a scenario or plan file has in common: strict types, and errors a person can act on."""

import itertools
import threading
import tomllib
import types
import typing
from collections.abc import Collection, Iterable
from functools import cache
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from ground.errors import InputError
from telemetry_defs.declarations import LARGEST

FILE_FORMAT = 4
MOST_ERRORS = 8
_NEAR = 0.7  # the share of their letters that two words have in common
_REBUILDING = threading.RLock()

_Item = TypeVar("_Item")
Three = Annotated[list[_Item], Field(min_length=3, max_length=3)]
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Triple = Three[Number]
SmallError = Annotated[float, Field(ge=0, le=1)]  # a fraction, or an angle in radians
AngleNoise = Annotated[float, Field(ge=1e-9, le=1)]
LengthNoise = Annotated[float, Field(ge=1e-6, le=1e6)]
ZERO_IS_NONE = BeforeValidator(lambda limit: None if type(limit) in (int, float) and limit == 0 else limit)
OptionalLimit = Annotated[Positive | None, ZERO_IS_NONE]
Format = Annotated[int, Field(ge=1, le=FILE_FORMAT)]

_Model = TypeVar("_Model", bound="Section")


def choices(annotation: Any) -> list[Any]:
    """The types, and the literal words, of which a value may be one. Any list is `list`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return choices(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [choice for argument in arguments for choice in choices(argument)]
    if origin is Literal:
        return [word if isinstance(word, str) else type(word) for word in arguments]
    return [origin or annotation]


@cache
def _words_of(model: type[BaseModel]) -> dict[str, dict[str, str]]:
    """For each key that takes one of a few words: those words, by their spelling in lower case."""
    options = {key: choices(field.annotation) for key, field in model.model_fields.items()}
    return {key: {word.casefold(): word for word in each if isinstance(word, str)} for key, each in options.items()}


class Section(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def model_rebuild(cls, **options: Any) -> bool | None:
        """Two threads may be the first to use a class, and older releases of pydantic take no lock."""
        with _REBUILDING:
            return super().model_rebuild(**options)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: Any) -> Any:
        """Also accepts a word, such as "linear", in any letter case."""
        if not isinstance(values, dict):
            return values
        known, words = cls.known_keys(), _words_of(cls)
        if unknown := [key for key in values if key not in known]:
            raise ValueError("; ".join(f"unknown key '{key}'. {cls.advice_on(key)}" for key in unknown))
        texts = {key: value for key, value in values.items() if type(value) is str and words.get(key)}
        return values | {key: words[key].get(text.casefold(), text) for key, text in texts.items()}

    @classmethod
    def known_keys(cls) -> Collection[str]:
        return cls.model_fields

    @classmethod
    def advice_on(cls, key: str) -> str:
        return suggest(key, cls.known_keys())


def known_word(word: str, known: Collection[str]) -> str:
    """The known word that differs from it only in letter case, if there is one. Otherwise the word itself."""
    return word if word in known else next((each for each in known if each.casefold() == word.casefold()), word)


def suggest(word: str, known: Iterable[str]) -> str:
    import difflib

    known = list(known)
    longer = [each for each in known if each.startswith(f"{word.lower()}_")]  # as when a unit is left off
    nearest = difflib.get_close_matches(word.lower(), longer or known, n=1, cutoff=0.0 if longer else _NEAR)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(known)}"


def read_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{source}: not valid TOML: it nests too deeply") from None


def parse(model: type[_Model], text: str, source: str) -> _Model:
    """Validate TOML text. `source` names it in errors."""
    try:
        return model.model_validate(read_toml(text, source))
    except ValidationError as error:
        problems = dict.fromkeys(f"{source}: {_describe(problem)}" for problem in error.errors())
        raise InputError("\n".join(list(problems)[:MOST_ERRORS])) from None


def _describe(problem: ErrorDetails) -> str:
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    place = _place(problem["loc"])
    if kind == "value_error":
        cause = str(context["error"])
    elif kind == "missing":
        cause = "is missing: add it"
    elif isinstance(given, float) and not abs(given) < float("inf"):
        cause = f"must be a finite number, not {'NaN' if given != given else given}"
    elif kind in ("too_short", "too_long"):
        wanted = context.get("min_length", context.get("max_length"))
        cause = f"must have {wanted} values, not {context['actual_length']}"
    elif kind in ("model_type", "model_attributes_type"):
        cause = f"must be a table, not {given!r}"
    elif place == "format" and kind == "less_than_equal":
        cause = f"{given} is newer than this release reads: upgrade proxops"
    else:
        wish = problem["msg"].replace("Input should", "must")
        cause = f"{wish}, not {given!r}" + (": it is negative" if kind.startswith("greater") and given < 0 else "")
    return f"{place}: {cause}" if place else cause


def _place(location: tuple[int | str, ...]) -> str:
    """`step 2 (waypoint), duration_s` or `sensors.lidar.period_s`."""
    for index, (name, number) in enumerate(itertools.pairwise(location)):
        if name in ("thruster", "burn") and isinstance(number, int):
            row = f"{_place(location[: index + 1])} {number + 1}"
            return ", ".join(filter(None, [row, _place(location[index + 2 :])]))
        if name in ("step", "fault", "zone", "then") and isinstance(number, int):
            kind = f" ({location[index + 2]})" if len(location) > index + 2 else ""
            row = f"{_place(location[: index + 1])} {number + 1}{kind}"
            return f"{row}, {rest}" if (rest := _place(location[index + 3 :])) else row
    return ".".join(part for part in location if isinstance(part, str))
