"""Turns the many forms that an argument may take into the one that the extension takes."""

from __future__ import annotations

import datetime
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from anabranch import _numpy
from anabranch._errors import InputError
from anabranch._library import native
from anabranch._results import Commit


class ArrowTable(Protocol):
    """A table or stream of pyarrow, pandas, Polars, DuckDB or any other library that speaks Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Ref: TypeAlias = str | datetime.date | Commit
Params: TypeAlias = Mapping[str, Any]
Records: TypeAlias = Iterable[Mapping[str, Any]] | ArrowTable | Mapping[str, Any]
PathName: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Sequence[str]

# By a Python type's name, or a pyarrow type's, where it is not the name in DDL.
_TYPE_NAMES = {
    "int": "INT64",
    "str": "STRING",
    "large_string": "STRING",
    "bytes": "BLOB",
    "binary": "BLOB",
    "date32[day]": "DATE",
    "datetime": "TIMESTAMP",
    "timestamp[us]": "TIMESTAMP",
    "timestamp[us, tz=UTC]": "TIMESTAMP_TZ",
    "timedelta": "INTERVAL",
}


def check_keywords(given: Iterable[str], known: frozenset[str]) -> None:
    for name in given:
        if name not in known:
            raise TypeError(f"unexpected keyword argument {name!r}{native.suggestion(name, sorted(known))}")


def _from_pandas(frame: Any) -> Any:
    import pyarrow

    # Filtering a frame leaves an index with no name, which is not one of the user's columns.
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    try:
        return pyarrow.Table.from_pandas(frame.reset_index(named) if named else frame, preserve_index=False)
    except (pyarrow.ArrowException, ValueError, OverflowError) as error:
        raise InputError(f"cannot read the data frame: {'; '.join(map(str, error.args))}") from error


def records(source: Any) -> object:
    """A capsule that holds an Arrow stream, or an iterable of mappings."""
    if type(source) is list:  # The checks below would be a good part of a small commit's time.
        return source
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.DataFrame):
        source = _from_pandas(source)
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(source, polars.LazyFrame):
        source = source.collect()
    if (columns := _numpy.columns_of(source)) is not None:
        source = _numpy.to_table(columns)
    if hasattr(source, "__arrow_c_stream__"):
        return source.__arrow_c_stream__()
    if isinstance(source, str | bytes | os.PathLike):
        raise InputError(
            "records are dicts or an Arrow table; to load a file, use upsert_nodes_from or upsert_edges_from"
        )
    if isinstance(source, Mapping) or not isinstance(source, Iterable):
        raise InputError(f"records are a list of dicts or an Arrow table, not a {type(source).__name__}")
    return source


def keys(source: Any) -> list[Any]:
    """Node keys, from any collection of them, or from a table of the key's columns."""
    if hasattr(source, "columns") and hasattr(source, "__arrow_c_stream__"):
        import pyarrow

        source = pyarrow.table(source)
    if hasattr(source, "read_all"):
        source = source.read_all()
    if hasattr(source, "to_pylist"):
        source = source.to_pylist()
    if isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        raise InputError(f"keys come in a list, even if there is only one: [{source!r}]")
    return list(source)


def names(value: Names | None) -> list[str]:
    if value is None:
        return []
    return [value] if isinstance(value, str) else list(value)


def quoted(name: str) -> str:
    """A name as Cypher and Spark SQL take it, whatever it holds."""
    return "`" + name.replace("`", "``") + "`"


def row_limit(limit: object) -> int:
    if not isinstance(limit, int) or limit < 1:
        raise InputError(f"limit must be a positive whole number, not {limit!r}")
    return limit


def edge_selector(edge: Names) -> tuple[str, str, str]:
    """The type, and the tables at its ends or "" for any."""
    if isinstance(edge, str):
        return edge, "", ""
    if len(edge) != 3:
        raise InputError(f"an edge is a name or (from, name, to), not {edge!r}")
    return edge[1], edge[0], edge[2]


def type_name(kind: object) -> str:
    """A type as DDL writes it, from such text, a Python type or a pyarrow type."""
    if isinstance(kind, str):
        return kind
    if kind is float:
        return "DOUBLE"
    if hasattr(kind, "value_field"):
        return f"{type_name(kind.value_field.type)}[{getattr(kind, 'list_size', '')}]"
    name = kind.__name__ if isinstance(kind, type) else str(kind)
    return _TYPE_NAMES.get(name, name)


def graph_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"a graph's name must be a str, not {name!r}")
    return name
