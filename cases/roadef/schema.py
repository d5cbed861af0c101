"""The keys of an instance's JSON, and decoding them with errors that name the key at fault.

Published instances write some numbers as text ("tmax": "90") and some whole numbers with a point,
so decoding is lenient about both.
"""

import typing
from typing import Any, TypeVar

import msgspec

from ..notes import quoted

MISSING = "it is missing"
_Decoded = TypeVar("_Decoded")


class SchemaError(ValueError):
    """A value that an instance may not have. `keys` leads to it from the top of the JSON."""

    def __init__(self, fault: str, *keys: str | int) -> None:
        super().__init__(fault)
        self.keys = keys

    @property
    def is_missing(self) -> bool:
        """Whether the last of the keys is not there at all."""
        return str(self) == MISSING

    def within(self, *keys: str | int) -> "SchemaError":
        """The same error, seen from further up."""
        return SchemaError(str(self), *keys, *self.keys)


class Bounds(msgspec.Struct):
    """The least and the most of a resource that may be used, in each period."""

    min: list[float]
    max: list[float]


class Instance(msgspec.Struct):
    """A whole instance. The interventions are nearly all of its bytes, and are left undecoded."""

    periods: int = msgspec.field(name="T")
    scenarios: list[int] = msgspec.field(name="Scenarios_number")  # how many, in each period
    quantile: float = msgspec.field(name="Quantile")
    alpha: float = msgspec.field(name="Alpha")  # the weight of the mean risk
    resources: dict[str, Bounds] = msgspec.field(name="Resources")
    interventions: dict[str, msgspec.Raw] = msgspec.field(name="Interventions")
    # Each exclusion is two interventions and a season, and each season a list of periods.
    exclusions: dict[str, tuple[str, str, str]] = msgspec.field(name="Exclusions")
    seasons: dict[str, list[int]] = msgspec.field(name="Seasons")


class Timing(msgspec.Struct):
    """An intervention's latest start, and its duration for each start."""

    latest_start: int = msgspec.field(name="tmax")
    durations: list[int] = msgspec.field(name="Delta")


class Intervention(msgspec.Struct):
    """An intervention's needs by resource, period and start, and its risks by period and start."""

    workload: dict[str, dict[int, dict[int, float]]]
    risk: dict[int, dict[int, list[float]]]


def decode(content: bytes | memoryview | msgspec.Raw, kind: type[_Decoded]) -> _Decoded:
    """Decode JSON as `kind`. Raises `SchemaError`, or `msgspec.DecodeError` if it is not JSON."""
    try:
        return msgspec.json.decode(content, type=kind, strict=False)
    except msgspec.ValidationError:
        raise _locate(content, kind) from None


def _locate(content: bytes | memoryview | msgspec.Raw, kind: Any) -> SchemaError:
    """Go down to the value at fault, as msgspec's own message leaves out the keys of a dict."""
    try:
        parts = _parts(content, kind)
    except msgspec.ValidationError:
        parts = []
    for key, part, part_kind in parts:
        if part is None:
            return SchemaError(MISSING, key)
        if typing.get_args(kind)[:1] == (int,) and isinstance(key, str) and not key.isdecimal():
            return SchemaError("the key must be a period's number", key)
        try:
            decode(part, part_kind)
        except SchemaError as error:
            return error.within(key)
    given = quoted(bytes(memoryview(content)[:100]).decode(errors="replace"))
    return SchemaError(f"{given} is not {_described(kind)}")


def _parts(
    content: bytes | memoryview | msgspec.Raw, kind: Any
) -> list[tuple[str | int, msgspec.Raw | None, Any]]:
    """The key, undecoded value and type of each part. A list's items count from 1."""
    container = typing.get_origin(kind)
    if container is list:
        items = msgspec.json.decode(content, type=list[msgspec.Raw])
        (item_kind,) = typing.get_args(kind)
        return [(number, item, item_kind) for number, item in enumerate(items, 1)]
    if container is dict:
        values = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
        _, value_kind = typing.get_args(kind)
        return [(key, value, value_kind) for key, value in values.items()]
    if container is None and issubclass(kind, msgspec.Struct):
        values = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
        return [
            (field.encode_name, values.get(field.encode_name), field.type)
            for field in msgspec.structs.fields(kind)
        ]
    return []


def _described(kind: Any) -> str:
    descriptions = {
        int: "a whole number",
        float: "a number",
        list: "a list",
        tuple: "a list of two interventions and a season",
    }
    return descriptions.get(typing.get_origin(kind) or kind, "an object")
