"""NumPy arrays to and from Arrow tables."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from anabranch._errors import InputError
from anabranch._extras import require

if TYPE_CHECKING:
    import pyarrow


def columns_of(source: object) -> Mapping[str, Any] | None:
    """The columns of a structured array, or of a dict of arrays and lists. None for anything else."""
    numpy = sys.modules.get("numpy")
    if numpy is None:
        return None
    if isinstance(source, numpy.ndarray) and source.dtype != object:
        if source.dtype.names is None:
            raise InputError("an array's columns need names; pass a structured array, or a dict of arrays")
        return {name: source[name] for name in source.dtype.names}
    if isinstance(source, Mapping):
        others = [column for column in source.values() if not isinstance(column, numpy.ndarray)]
        if len(others) < len(source) and all(isinstance(column, list | range) for column in others):
            return source
    return None


def _to_arrow(column: Any) -> pyarrow.Array:
    import pyarrow

    if getattr(column, "ndim", 1) > 1:
        return pyarrow.FixedSizeListArray.from_arrays(
            _to_arrow(column.reshape(len(column) * column.shape[1], *column.shape[2:])), column.shape[1]
        )
    if hasattr(column, "dtype") and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder("="))
    return pyarrow.array(column)


def to_table(columns: Mapping[str, Any]) -> pyarrow.Table:
    import pyarrow

    arrays = {}
    for name, column in columns.items():
        try:
            arrays[name] = _to_arrow(column)
        except (pyarrow.ArrowException, TypeError, OverflowError) as error:
            raise InputError(f"cannot read the array {name!r}: {error}") from error
    lengths = {name: len(array) for name, array in arrays.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the arrays must have one length, but have {lengths}")
    return pyarrow.table(arrays)


def _to_array(array: pyarrow.Array) -> Any:
    import pyarrow

    numpy, types = require("numpy", "numpy"), pyarrow.types
    if types.is_fixed_size_list(array.type):
        size = array.type.list_size
        if array.null_count:
            array = array.fill_null(pyarrow.scalar([None] * size, array.type))
        items = _to_array(array.flatten())
        return items.reshape(len(array), size, *items.shape[1:])
    if types.is_integer(array.type) or types.is_floating(array.type) or types.is_boolean(array.type):
        if not array.null_count:
            return array.to_numpy(zero_copy_only=False)
        # Left to itself, Arrow would turn integers with nulls into floats, and round the large ones.
        filled = array.fill_null(pyarrow.scalar(False).cast(array.type)).to_numpy(zero_copy_only=False)
        return numpy.ma.array(filled, mask=array.is_null().to_numpy(zero_copy_only=False))
    if types.is_date(array.type) or types.is_timestamp(array.type):
        return array.to_numpy(zero_copy_only=False)
    return numpy.fromiter(array.to_pylist(), object, len(array))


def to_numpy(rows: pyarrow.Table | pyarrow.RecordBatchReader) -> dict[str, Any]:
    """An array for each column of a result. Vectors make a matrix, and numbers with nulls a masked array."""
    table = rows.read_all() if hasattr(rows, "read_all") else rows
    return {name: _to_array(table[name].combine_chunks()) for name in table.column_names}
