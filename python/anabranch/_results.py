"""What calls return."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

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
