"""Rig and test files: TOML checked against a model, with each mistake reported by its key."""

import codecs
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from app.errors import Refusal
from app.physics.quantity import Quantity
from app.physics.units import parse_measured, parse_value

LARGEST = 2_000_000  # bytes


class Section(BaseModel):
    """A table of a TOML file. A key that it does not know is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)
Parsed = TypeVar("Parsed")


def as_mistake(parse: Callable[[], Parsed], key: str = "") -> Parsed:
    """Within a validator, turn a refusal into the error that gets its key attached."""
    try:
        return parse()
    except Refusal as refusal:
        raise ValueError(f"{key}: {refusal}" if key else str(refusal)) from None


def value_in(si: str) -> PlainValidator:
    """For `Annotated[float, ...]`: a value written with its unit, "19 in"."""
    return PlainValidator(lambda text: as_mistake(lambda: parse_value(str(text), si)))


def measured_in(si: str, source: str) -> PlainValidator:
    """For `Annotated[Quantity, ...]`: the same with its uncertainty, "19 in +- 0.006 in"."""

    def read(text: object) -> Quantity:
        value, u95 = as_mistake(lambda: parse_measured(str(text), si))
        return Quantity.stated(value, si, u95, source)

    return PlainValidator(read)


def read_toml_text(path: Path) -> str:
    """The text of a file, in any of the encodings that Notepad saves."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST + 1)
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from None
    if len(raw) > LARGEST:
        raise Refusal(f"{path} is over {LARGEST // 10**6} MB, too large for a TOML file.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        except UnicodeError:
            continue
    raise Refusal(f"{path} is not a text file. Save it as UTF-8.")


def parse_toml(text: str, model: type[Model], origin: str) -> Model:
    """The text as a model, or a refusal that names the first mistake and its key."""
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise Refusal(f"{origin} is not valid TOML: {error}.") from None
    try:
        return model.model_validate(tables)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the more useful to hear of.
        first = min(error.errors(), key=lambda mistake: mistake["type"] != "extra_forbidden")
        problem = {
            "missing": "this key is needed",
            "extra_forbidden": "there is no such key here",
        }.get(first["type"], first["msg"].removeprefix("Value error, "))
        key = _key(first["loc"], tables)
        place = f"{origin}, {key}: " if key else f"{origin}, "
        raise Refusal(f"{place}{problem[0].lower()}{problem[1:].rstrip('.')}.") from None


def _key(location: Sequence[int | str], tables: Any) -> str:
    """A dotted key, in which an item of a list goes by its name where it has one."""
    words = []
    for step in location:
        try:
            tables = tables[step]
        except (LookupError, TypeError):
            tables = None
        if isinstance(step, int):
            name = tables.get("name") if isinstance(tables, dict) else None
            step = name if isinstance(name, str) and name else step + 1
        words.append(str(step))
    return ".".join(words)
