"""Turns Arrow data into the types that Spark has."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import pyarrow
from pyarrow import types

_SIGNED = {
    pyarrow.uint8(): pyarrow.int16(),
    pyarrow.uint16(): pyarrow.int32(),
    pyarrow.uint32(): pyarrow.int64(),
    pyarrow.uint64(): pyarrow.decimal128(20, 0),
}


def _is_list(kind: pyarrow.DataType) -> bool:
    return bool(types.is_list(kind) or types.is_fixed_size_list(kind))


def _becomes_text(kind: pyarrow.DataType) -> bool:
    is_too_fine = types.is_timestamp(kind) and kind.unit == "ns"
    has_no_match = types.is_null(kind) or types.is_time(kind) or types.is_interval(kind)
    return bool(is_too_fine or has_no_match or isinstance(kind, pyarrow.BaseExtensionType))


def spark_type(kind: pyarrow.DataType) -> pyarrow.DataType:
    """The nearest type that Spark has and that loses nothing."""
    if _becomes_text(kind):
        return pyarrow.string()
    if _is_list(kind):
        return pyarrow.list_(spark_type(kind.value_type))
    if types.is_struct(kind):
        return pyarrow.struct([(field.name, spark_type(field.type)) for field in kind])
    if types.is_timestamp(kind) and kind.tz:
        return pyarrow.timestamp("us", "UTC")
    return _SIGNED.get(kind, kind)


def _duration_text(value: pyarrow.MonthDayNano) -> str:
    seconds, nanoseconds = divmod(abs(value.nanoseconds), 10**9)
    fraction = f".{nanoseconds:09}".rstrip("0").rstrip(".")
    return f"P{value.months}M{value.days}DT{'-' * (value.nanoseconds < 0)}{seconds}{fraction}S"


def _plain_text(value: Any) -> str:
    if isinstance(value, pyarrow.MonthDayNano):
        return _duration_text(value)
    return str(value.isoformat() if hasattr(value, "isoformat") else value)


def _as_text(array: pyarrow.Array, as_json: bool) -> pyarrow.Array:
    if isinstance(array.type, pyarrow.JsonType):
        return array.storage
    if not as_json and (types.is_time(array.type) or types.is_timestamp(array.type)):
        return array.cast(pyarrow.string())
    values = array.to_pylist()
    if types.is_interval(array.type):
        values = [value and _duration_text(value) for value in values]

    def text(value: object) -> str:
        if as_json:
            return json.dumps(value, default=_plain_text, ensure_ascii=False, separators=(",", ":"))
        return _plain_text(value)

    return pyarrow.array([None if value is None else text(value) for value in values], pyarrow.string())


def _convert(array: pyarrow.Array, whole: pyarrow.DataType) -> pyarrow.Array:
    """`whole` is the column's type over all of the table, which a part of schemaless data may not need."""
    target = spark_type(whole)
    if array.null_count == len(array):
        return pyarrow.nulls(len(array), target)
    if _becomes_text(whole) or (types.is_string(whole) and not types.is_string(array.type)):
        return _as_text(array, isinstance(whole, pyarrow.JsonType))
    if _is_list(whole) and _is_list(array.type):
        lists = pyarrow.concat_arrays([array.cast(pyarrow.list_(array.type.value_type))])
        values = _convert(lists.values, whole.value_type)
        return pyarrow.ListArray.from_arrays(lists.offsets, values, mask=lists.is_null())
    if types.is_struct(whole) and types.is_struct(array.type):
        present = dict(zip(array.type.names, array.flatten(), strict=True))
        fields = [_convert(present.get(field.name, pyarrow.nulls(len(array))), field.type) for field in whole]
        return pyarrow.StructArray.from_arrays(fields, whole.names, mask=array.is_null())
    return array.cast(target)


def conform(columns: Mapping[str, pyarrow.Array], size: int, whole: pyarrow.Schema, wanted: pyarrow.Schema) -> Any:
    """A batch with exactly the schema that Spark expects. A column that is absent is null."""
    arrays = []
    for field in wanted:
        array = columns.get(field.name, pyarrow.nulls(size))
        kind = whole.field(field.name).type if field.name in whole.names else array.type
        arrays.append(_convert(array, kind).cast(field.type))
    return pyarrow.RecordBatch.from_arrays(arrays, schema=wanted)
