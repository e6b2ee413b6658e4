"""What calls return."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from anabranch import _notebook
from anabranch._notebook import Page
from anabranch._values import Edge, Node, Path

if TYPE_CHECKING:
    import pyarrow

    from anabranch._native import Stream

Row: TypeAlias = dict[str, Any]
Changes: TypeAlias = dict[str, dict[str, dict[str, Any]]]

_STAT_NAMES = (
    "nodes_created",
    "nodes_deleted",
    "edges_created",
    "edges_deleted",
    "properties_set",
    "labels_added",
    "labels_removed",
)


PAGE_ROWS = 5000
_NOTEBOOK_ROWS = 500  # A notebook's file holds each page that it shows.


def _holds_elements(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_elements, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Node | Edge | Path)


class Result(list[Row]):
    """The rows of `execute`. `ref` is the commit that was read or made, or None in an open transaction."""

    __slots__ = ("_counts", "columns", "ref")
    _counts: tuple[int, ...]
    columns: list[str]
    ref: str | None

    @property
    def stats(self) -> dict[str, int]:
        """What the statements wrote, counted as Neo4j counts it."""
        return dict(zip(_STAT_NAMES, getattr(self, "_counts", (0,) * len(_STAT_NAMES)), strict=True))

    def to_html(self, title: str = "", *, limit: int = PAGE_ROWS) -> Page:
        """A page of the first rows, with their nodes and edges drawn."""
        from anabranch._arguments import row_limit
        from anabranch._library import native

        rows = [[row.get(name) for name in self.columns] for row in self[: row_limit(limit)]]
        return Page(native.result_html(self.columns, rows, len(self), self.ref or "", title))

    def _repr_html_(self) -> str:
        if _holds_elements(self[:_NOTEBOOK_ROWS]):
            return self.to_html(limit=_NOTEBOOK_ROWS)._repr_html_()
        written = ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in self.stats.items() if count)
        return _notebook.table(self.columns, (row.values() for row in self), len(self), written)


Record = TypeVar("Record")


class Listing(list[Record]):
    """A list of commits or conflicts, which a notebook displays as a table."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        if not self:
            return "<p>None.</p>"
        first: Any = self[0]
        if not isinstance(first, Commit):
            return _notebook.attribute_table(self, [each.name for each in fields(first)])
        more = ["before", "after"] if isinstance(first, RowChange) else []
        commits: list[Any] = self[::-1]
        rows = (
            [c.ref[:12], f"{c.time:%Y-%m-%d %H:%M:%S}", c.author, c.message or c.operation]
            + [getattr(c, name) for name in more]
            for c in commits
        )
        return _notebook.table(["ref", "time (UTC)", "author", "message", *more], rows, len(self), "Newest first")


class ChangeTables(dict[str, dict[str, dict[str, Any]]]):
    """What `changes` gives: a dict, which a notebook displays as a table."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        graphs: dict[str, Any] = {"": self} | {f"{name}: ": part for name, part in self.get("graphs", {}).items()}
        rows: list[tuple[object, ...]] = []
        for prefix, part in graphs.items():
            for name, table in (*part["nodes"].items(), *part["edges"].items()):
                rows += [(prefix + name, "added", None, row) for row in table["added"]]
                rows += [(prefix + name, "removed", row, None) for row in table["removed"]]
                rows += [(prefix + name, "updated", row["before"], row["after"]) for row in table["updated"]]
        return _notebook.table(["table", "change", "before", "after"], rows, len(rows))


class Partition(NamedTuple):
    """A share of one table in one version, which any process that opens the store can scan."""

    ref: str
    begin: int
    end: int


class Adjacency(NamedTuple):
    matrix: Any
    """A square `scipy.sparse.csr_array`, with a row for each source and a column for each target."""
    nodes: list[Hashable]
    """The node of each row and column."""


@dataclass(frozen=True)
class Commit:
    ref: str
    parents: list[str] = field(hash=False)
    time: datetime.datetime
    author: str
    message: str
    metadata: dict[str, Any] = field(hash=False)
    operation: str


@dataclass(frozen=True)
class RowChange(Commit):
    """A commit, and what it did to one node or edge. A row is None where it did not exist."""

    before: Row | None = field(hash=False)
    after: Row | None = field(hash=False)


@dataclass(frozen=True)
class Conflict:
    """Something that the two sides of a merge did and that cannot both hold."""

    kind: str
    table: str
    key: Any
    property: str | None
    base: Any
    ours: Any
    theirs: Any
    message: str
    graph: str


@dataclass(frozen=True)
class MergeResult:
    ref: str
    """The target's head afterwards."""
    conflicts: list[Conflict]
    """Settled or not."""
    fast_forward: bool
    up_to_date: bool
    changes: Changes | None
    """Of a dry run that leaves no conflict: what the target would gain."""

    def _repr_html_(self) -> str:
        outcome = _notebook.attribute_table([self], ["ref", "fast_forward", "up_to_date"])
        conflicts = Listing(self.conflicts)._repr_html_() if self.conflicts else ""
        return outcome + conflicts + (ChangeTables(self.changes)._repr_html_() if self.changes else "")


def batch_reader(stream: Stream) -> pyarrow.RecordBatchReader:
    """Reads through Python and not the C stream interface, so that an error keeps its class."""
    import pyarrow

    def batches() -> Iterator[pyarrow.RecordBatch]:
        while (batch := stream.next()) is not None:
            yield pyarrow.record_batch(batch)

    return pyarrow.RecordBatchReader.from_batches(pyarrow.schema(stream), batches())


@dataclass(frozen=True)
class TableDiff:
    """How many rows of one table changed, and the rows themselves as Arrow streams."""

    added: int
    removed: int
    updated: int
    _rows: Callable[[str], Stream] = field(repr=False, compare=False)

    def added_rows(self) -> pyarrow.RecordBatchReader:
        return batch_reader(self._rows("added"))

    def removed_rows(self) -> pyarrow.RecordBatchReader:
        return batch_reader(self._rows("removed"))

    def before_rows(self) -> pyarrow.RecordBatchReader:
        """The updated rows as they were, in the order of `after_rows`."""
        return batch_reader(self._rows("before"))

    def after_rows(self) -> pyarrow.RecordBatchReader:
        return batch_reader(self._rows("after"))


@dataclass(frozen=True)
class Diff:
    """False if the two versions hold the same graph."""

    from_ref: str
    to_ref: str
    nodes: dict[str, TableDiff]
    edges: dict[str, TableDiff]
    schema: list[str]
    """The DDL that leads from one schema to the other."""
    graphs: dict[str, Diff]
    """Unless one graph was chosen: the named graphs that changed."""

    def __bool__(self) -> bool:
        tables = (*self.nodes.values(), *self.edges.values())
        return bool(self.schema or self.graphs) or any(
            table.added or table.removed or table.updated for table in tables
        )

    def _repr_html_(self) -> str:
        graphs = {"": self} | {f"{name}: ": part for name, part in self.graphs.items()}
        counts = [
            (prefix + name, kind, table.added, table.removed, table.updated)
            for prefix, part in graphs.items()
            for kind, tables in (("nodes", part.nodes), ("edges", part.edges))
            for name, table in tables.items()
        ]
        ddl = [(prefix + statement,) for prefix, part in graphs.items() for statement in part.schema]
        caption = f"{self.from_ref[:12]} → {self.to_ref[:12]}"
        shown = _notebook.table(["table", "kind", "added", "removed", "updated"], counts, len(counts), caption)
        return shown + (_notebook.table(["schema"], ddl, len(ddl)) if ddl else "")


@dataclass(frozen=True)
class TableInfo:
    name: str
    is_edge: bool
    is_declared: bool
    rows: int
    labels: list[str]
    key: list[str]
    properties: dict[str, str]
    """Each property's type, as DDL writes it."""
    endpoints: list[tuple[str, str]]


@dataclass(frozen=True)
class Info:
    ref: str | None
    schema_cypher: str
    tables: list[TableInfo]
    chunk_size: int
    graph: str

    def _repr_html_(self) -> str:
        rows = [
            (
                table.name,
                "edges" if table.is_edge else "nodes",
                f"{table.rows:,}",
                ", ".join([*(f"{src} → {dst}" for src, dst in table.endpoints), *table.key]),
                ", ".join(f"{name} {kind}" if table.is_declared else name for name, kind in table.properties.items()),
            )
            for table in self.tables
        ]
        caption = f"The graph {self.graph}" + (f" at {self.ref[:12]}" if self.ref else "")
        return _notebook.table(["table", "kind", "rows", "key", "properties"], rows, len(rows), caption)


@dataclass(frozen=True)
class ExpiryReport:
    """What was dropped, or with a dry run would be."""

    commits: int
    files: int
    bytes: int


@dataclass(frozen=True)
class VerifyReport:
    """What was checked."""

    commits: int
    files: int
    bytes: int
