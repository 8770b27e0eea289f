"""Reads a TOML file into a checked shape, or says where it is wrong and what was expected."""

import re
import tomllib
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from brokerage.formats.source import decode_text
from brokerage.market.errors import InputError

_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u202f": " ", "“": '"', "”": '"'})


def _tidy_word(value: Any) -> Any:
    return re.sub(r"[ -]+", "_", value.strip().lower()) if isinstance(value, str) else value


def _tidy_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    if not isinstance(value, str):
        return value
    compact = re.sub(r"\s", "", value).replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", compact):
        raise ValueError(f"{value!r} could be thousands or decimals: write it with a decimal point and no comma")
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d*", compact):
        return compact.replace(",", "")
    if re.fullmatch(r"[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+", compact):
        return compact.replace(".", "").replace(",", ".")
    return compact


Word = BeforeValidator(_tidy_word)
Number = Annotated[Decimal, Field(allow_inf_nan=False, gt=-(10**18), lt=10**18), BeforeValidator(_tidy_number)]
Positive = Annotated[Number, Field(gt=0)]


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if isinstance(value, bool) and annotation is not Any and bool not in (annotation, *get_args(annotation)):
            raise ValueError("expected a value, not true or false")
        return value


Shape = TypeVar("Shape", bound=Table)


def read_toml_text(path: Path) -> str:
    try:
        return decode_text(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from error


def parse_toml(text: str, *, file: str) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff"))
    try:
        try:
            return tomllib.loads(text, parse_float=Decimal)
        except tomllib.TOMLDecodeError:
            # Pasted from a word processor or a web page.
            return tomllib.loads(text.translate(_TYPOGRAPHY), parse_float=Decimal)
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply", file=file) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}", file=file) from error


def validate(shape: type[Shape], data: dict[str, Any], *, file: str) -> Shape:
    try:
        return shape.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling says more.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
        if fault["type"] == "extra_forbidden":
            cause = unknown_key(str(fault["loc"][-1]), _keys_at(shape, fault["loc"][:-1]))
        elif fault["type"] == "missing":
            cause = "this key is required"
        elif fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        else:
            cause = f"{fault['msg'].replace('Input should be', 'expected')}, not {str(fault['input'])[:60]!r}"
        raise InputError(cause, file=file, place=place.lstrip(".")) from error


def unknown_key(key: str, known: Iterable[str]) -> str:
    names = sorted(known)
    if near := get_close_matches(key.lower(), names, n=1):
        return f"unknown key {key!r}: did you mean {near[0]!r}?"
    return f"unknown key {key!r}: expected one of {', '.join(names)}"


def _keys_at(shape: type[Table], path: Iterable[int | str]) -> list[str]:
    for part in path:
        if isinstance(part, str) and part in shape.model_fields:
            shape = _table_in(shape.model_fields[part].annotation) or shape
    return list(shape.model_fields)


def _table_in(annotation: Any) -> type[Table] | None:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
