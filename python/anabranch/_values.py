"""Cypher values that Python has no type for, and the rarer conversions that the extension leaves to Python."""

from __future__ import annotations

import datetime
import decimal
import enum
import numbers
import sys
import zoneinfo
from collections.abc import Collection, KeysView, Mapping
from dataclasses import dataclass
from typing import Any

from anabranch._errors import InputError, RefError

_MAX_DECIMAL_DIGITS = 38


class _Element:
    """Reads an element's properties as a dict's."""

    properties: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.properties[name]

    def __contains__(self, name: str) -> bool:
        return name in self.properties

    def get(self, name: str, default: Any = None) -> Any:
        return self.properties.get(name, default)

    def keys(self) -> KeysView[str]:
        return self.properties.keys()


@dataclass
class Node(_Element):
    """A node as a query saw it. `id` is its elementId, the same in every version."""

    id: str
    labels: list[str]
    properties: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.id)


@dataclass
class Edge(_Element):
    """An edge as a query saw it. `id`, `src` and `dst` are elementIds."""

    id: str
    type: str
    src: str
    dst: str
    properties: dict[str, Any]

    def __hash__(self) -> int:
        return hash(self.id)


@dataclass
class Path:
    """`edges[i]` joins `nodes[i]` and `nodes[i + 1]`, in either direction."""

    nodes: list[Node]
    edges: list[Edge]

    def __len__(self) -> int:
        return len(self.edges)

    def __bool__(self) -> bool:
        return True

    def __hash__(self) -> int:
        return hash((*self.nodes, *self.edges))


@dataclass(frozen=True)
class Duration:
    """A duration that a timedelta cannot hold, because it has months or a fraction of a microsecond."""

    months: int = 0
    days: int = 0
    seconds: int = 0
    nanoseconds: int = 0


def time_zone(name: str, offset_seconds: int) -> datetime.tzinfo:
    if name:
        try:
            return zoneinfo.ZoneInfo(name)
        except zoneinfo.ZoneInfoNotFoundError:
            pass
    return datetime.timezone(datetime.timedelta(seconds=offset_seconds))


def zone_name(zone: datetime.tzinfo) -> str:
    """The IANA name that zoneinfo or pytz gives the zone, or "" for a fixed offset."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or ""
    return "" if name == "UTC" else name


def decimal_parts(value: decimal.Decimal | int) -> tuple[bytes, int]:
    """The unscaled value as 128 bits, and the scale."""
    sign, digits, exponent = decimal.Decimal(value).as_tuple()
    if not isinstance(exponent, int):
        raise InputError(f"the decimal {value} is not finite; pass a float or None")
    if max(len(digits) + max(exponent, 0), -exponent) > _MAX_DECIMAL_DIGITS:
        raise InputError(f"{decimal.Decimal(value):.6g} needs more than {_MAX_DECIMAL_DIGITS} digits; pass a float")
    unscaled = int(decimal.Decimal((sign, digits, max(exponent, 0))))
    return unscaled.to_bytes(16, sys.byteorder, signed=True), max(-exponent, 0)


def make_decimal(unscaled: bytes, scale: int) -> decimal.Decimal | int:
    number = int.from_bytes(unscaled, sys.byteorder, signed=True)
    is_uint64 = scale == 0 and 2**63 <= number < 2**64
    return number if is_uint64 else decimal.Decimal(f"{number}E-{scale}")


def is_missing(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def _from_numpy(value: Any) -> object:
    if value.dtype.kind in "mM" and value.dtype.name.endswith("[ns]"):
        # tolist() would turn these into bare integers.
        value = value.astype(value.dtype.name.replace("[ns]", "[us]"))
    plain = value.tolist()
    return float(plain) if type(plain) is type(value) else plain


def simplify(value: Any) -> object:
    """The same value in types that the extension knows."""
    numpy = sys.modules.get("numpy")
    if numpy is not None and isinstance(value, numpy.generic | numpy.ndarray):
        return _from_numpy(value)
    if is_missing(value):
        return None
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Mapping):
        return dict(value)
    for method in ("as_py", "to_pylist"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, Collection) and not hasattr(value, "columns"):
        return list(value)
    raise InputError(f"a {type(value).__name__} is not a value that a graph can hold; convert it first")


def ref_text(ref: object) -> str:
    """A ref that is not already text: a time, or anything with a `.ref`."""
    if isinstance(ref, datetime.date):
        instant = ref.astimezone(datetime.UTC) if isinstance(ref, datetime.datetime) and ref.tzinfo else ref
        return f"@{instant.isoformat()}"
    text = getattr(ref, "ref", None)
    if not isinstance(text, str):
        raise RefError(f"{ref!r} is not a ref; pass a commit id, a tag, a branch or a datetime")
    return text
