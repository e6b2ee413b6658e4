"""A version's edges as a sparse matrix."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pyarrow
import pyarrow.compute

from anabranch._arguments import quoted
from anabranch._errors import InputError
from anabranch._extras import require
from anabranch._node_names import NodeNames, edge_tables
from anabranch._results import Adjacency, TableInfo

if TYPE_CHECKING:
    from anabranch._store import GraphStore


def _nodes(store: GraphStore, ref: str, names: NodeNames) -> tuple[pyarrow.Array, list[Hashable]]:
    """Their element ids and their names: by table, and within one in order of key."""
    ids, nodes = [], []
    for name, table in names.declared.items():
        rows = store.scan(name, ref, columns=["_id", *table.key]).read_all()
        parts = [rows[column].to_pylist() for column in table.key]
        keys = parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
        order = sorted(range(len(keys)), key=keys.__getitem__)
        ids += rows["_id"].take(pyarrow.array(order, pyarrow.int64())).chunks
        nodes += [names.of(name, keys[position]) for position in order]
    if names.has_schemaless:
        rows = store.scan("", ref, columns=["_id"]).read_all().sort_by("_id")
        ids += rows["_id"].chunks
        nodes += rows["_id"].to_pylist()
    return pyarrow.chunked_array(ids, pyarrow.string()), nodes


def _edges(store: GraphStore, ref: str, table: TableInfo, weight: str | None) -> tuple[Any, Any, Any]:
    """The element ids of their ends, and their weights."""
    rows = store.query(
        f"MATCH (a)-[e:{quoted(table.name)}]->(b) RETURN elementId(a) AS src, elementId(b) AS dst, "
        + ("1" if weight is None else f"toFloat(e.{quoted(weight)})")
        + " AS weight",
        ref,
    )
    if rows["weight"].null_count:
        raise InputError(f"{rows['weight'].null_count} edges of {table.name} have no number in {weight!r}")
    return rows["src"], rows["dst"], rows["weight"]


def to_scipy(store: GraphStore, edges: list[str] | None, ref: str, weight: str | None) -> Adjacency:
    sparse = require("scipy.sparse", "scipy")
    info = store.info(ref)
    tables = edge_tables(info, edges)
    ids, nodes = _nodes(store, ref, NodeNames(info, None if edges is None else tables))
    shape, kind = (len(nodes), len(nodes)), "int64" if weight is None else "float64"
    matrix = sparse.csr_array(shape, dtype=kind)
    for table in tables:
        if not table.rows:
            continue
        *ends, weights = _edges(store, ref, table, weight)
        positions = [pyarrow.compute.index_in(end, value_set=ids).to_numpy() for end in ends]
        part = sparse.csr_array((weights.cast(kind).to_numpy(), tuple(positions)), shape=shape)
        matrix = part if not matrix.nnz else matrix + part
    return Adjacency(matrix, nodes)
