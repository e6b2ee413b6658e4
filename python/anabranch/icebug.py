"""icebug's in-memory form: one edge table and the nodes at its ends, as four Arrow tables."""

from __future__ import annotations

import dataclasses
import pathlib
import re
import tempfile
from typing import Protocol, Unpack

import pyarrow
import pyarrow.parquet

from anabranch._arguments import Ref
from anabranch._errors import InputError, SchemaError
from anabranch._graph import CommitOptions
from anabranch._store import GraphStore

__all__ = ["CsrGraph", "from_memory", "to_memory"]


class _Csr(Protocol):
    src: pyarrow.Table
    dest: pyarrow.Table
    indices: pyarrow.Table
    indptr: pyarrow.Table


@dataclasses.dataclass
class CsrGraph:
    """The fields of `icebug_format.IcebugMemGraph`. A node table's first column is its key."""

    src: pyarrow.Table
    dest: pyarrow.Table
    indices: pyarrow.Table
    indptr: pyarrow.Table


def to_memory(store: GraphStore, edge: str, ref: Ref | None = None, *, add_reverse_edges: bool = False) -> CsrGraph:
    """`edge` is a table's name in an icebug export, which the whole version goes through."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = pathlib.Path(scratch)
        store.export_to("icebug", folder, ref, add_reverse_edges=[edge] if add_reverse_edges else False)
        ddl = (folder / "schema.cypher").read_text(encoding="utf-8")
        ends = {name: (src, dst) for name, src, dst in re.findall(r"REL TABLE `(.*?)`\(FROM `(.*?)` TO `(.*?)`", ddl)}
        if edge not in ends:
            raise SchemaError(f"there is no edge table {edge!r}; the export has {sorted(ends)}")
        stems = [f"nodes_{ends[edge][0]}", f"nodes_{ends[edge][1]}", f"indices_{edge}", f"indptr_{edge}"]
        return CsrGraph(*(pyarrow.parquet.ParquetFile(folder / f"{stem}.parquet").read() for stem in stems))


def from_memory(store: GraphStore, graph: _Csr, src: str, edge: str, dst: str, **commit: Unpack[CommitOptions]) -> str:
    """Upserts the graph into tables of these names, which are created if need be, as one commit."""
    for name in (src, edge, dst):
        if not name or re.search(r"[/`\0]", name):
            raise InputError(f"icebug cannot hold the table name {name!r}")
    if src == dst and graph.src is not graph.dest and not graph.src.column(0).equals(graph.dest.column(0)):
        raise InputError(f"the two ends have different nodes, so they cannot both be {src!r}")
    tables = {
        f"nodes_{dst}": graph.dest,
        f"nodes_{src}": graph.src,
        f"indices_{edge}": graph.indices,
        f"indptr_{edge}": graph.indptr,
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = pathlib.Path(scratch)
        for stem, table in tables.items():
            pyarrow.parquet.write_table(table, folder / f"{stem}.parquet")
        (folder / "schema.cypher").write_text(f"CREATE REL TABLE `{edge}`(FROM `{src}` TO `{dst}`);", encoding="utf-8")
        return store.import_from("icebug", folder, **commit)
