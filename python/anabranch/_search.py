"""What the three searches share."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypedDict

from anabranch import _arguments
from anabranch._arguments import Names, Params, Ref
from anabranch._errors import InputError
from anabranch._library import native

if TYPE_CHECKING:
    import pyarrow


class SearchOptions(TypedDict, total=False):
    """`where` is a Cypher predicate on the node `n`, with `params`, or a dict of the values that properties must have.

    `columns` picks the result's columns. `exact` compares with every vector, and `ef` sets HNSW's candidates.
    """

    where: str | Mapping[str, Any] | None
    params: Params | None
    columns: Names | None
    exact: bool
    ef: int | None
    timeout: float | None


def _count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < 0:
        raise InputError(f"{name} must be a whole number of 0 or more, not {value!r}")
    return min(operator.index(value), 2**62)


def _filter(options: SearchOptions) -> tuple[str, Params | None]:
    where = options.get("where")
    if where is None or isinstance(where, str):
        return where or "", options.get("params")
    if not isinstance(where, Mapping):
        raise InputError(f"where is a Cypher predicate on n, or a dict of values, not a {type(where).__name__}")
    tests = [
        f"n.{_arguments.quoted(name)} " + ("IS NULL" if value is None else f"= $p{position}")
        for position, (name, value) in enumerate(where.items())
    ]
    return " AND ".join(tests), {f"p{position}": value for position, value in enumerate(where.values())}


def search(
    graph: native.Graph,
    table: str,
    by_vector: tuple[str, Any] | None,
    by_text: tuple[str, str] | None,
    k: int,
    ref: Ref | None,
    options: SearchOptions,
) -> pyarrow.Table:
    import pyarrow

    _arguments.check_keywords(options, SearchOptions.__optional_keys__)
    vector_property, vector = by_vector or (None, None)
    text_property, text = by_text or (None, "")
    if not isinstance(text, str):
        raise InputError(f"the text to search for must be a str, not {text!r}")
    columns, ef = options.get("columns"), options.get("ef")
    stream = graph.search(
        table,
        vector_property,
        vector.to_pylist() if isinstance(vector, pyarrow.Array) else vector,
        text_property,
        # Text that was cut in the middle of a character is still searched.
        text.encode(errors="replace").decode(),
        _count("k", k),
        ref,
        *_filter(options),
        None if columns is None else _arguments.names(columns),
        bool(options.get("exact")),
        None if ef is None else _count("ef", ef),
        options.get("timeout"),
    )
    return pyarrow.RecordBatchReader.from_stream(stream).read_all()
