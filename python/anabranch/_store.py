"""Stores, their transactions and their history."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, TypedDict, Unpack

from anabranch import _arguments, _notebook
from anabranch._arguments import Names, Params, PathName, Ref
from anabranch._errors import InputError
from anabranch._graph import CommitOptions, Graph, GraphFormat, commit_options
from anabranch._library import native
from anabranch._notebook import Page
from anabranch._results import (
    PAGE_ROWS,
    Adjacency,
    Changes,
    ChangeTables,
    Commit,
    Conflict,
    Diff,
    ExpiryReport,
    Listing,
    MergeResult,
    Partition,
    Row,
    RowChange,
    VerifyReport,
    batch_reader,
)

if TYPE_CHECKING:
    import pyarrow

OnConflict: TypeAlias = Literal["manual", "ours", "theirs"]


class Backend:
    """A place that can hold a store."""

    _location: native.Location


class LocalBackend(Backend):
    """A folder, whatever its name looks like."""

    def __init__(self, path: PathName) -> None:
        self.path = os.fspath(path)
        self._location = native.Location.folder(os.fsencode(path))

    def __repr__(self) -> str:
        return f"LocalBackend({self.path!r})"


class MemoryBackend(Backend):
    """Memory, which keeps its store for as long as this object or a store on it lives."""

    def __init__(self) -> None:
        self._location = native.Location.memory()


Where: TypeAlias = PathName | Backend


class StoreOptions(TypedDict, total=False):
    branch: str
    graph: str | None
    read_only: bool
    threads: int | None
    memory_limit: int | None
    compaction_threshold_ratio: float | None
    chunk_size: int | None
    progress: bool
    refresh_interval: float | None


def _options(options: Mapping[str, Any]) -> native.StoreOptions:
    _arguments.check_keywords(options, StoreOptions.__optional_keys__)
    return native.StoreOptions(**options)


def _location(where: Where) -> native.Location:
    return where._location if isinstance(where, Backend) else native.Location(os.fsencode(where))


class Transaction(Graph[None]):
    """Reads and writes that see each other and make one commit, whose id is then in `ref`."""

    def __init__(self, transaction: native.Transaction) -> None:
        super().__init__(transaction)
        self._transaction = transaction
        self.ref: str | None = None

    def graph(self, name: str) -> Self:
        """The same transaction, with another graph chosen."""
        return type(self)(self._transaction.graph(_arguments.graph_name(name)))

    def commit(self) -> str:
        """Raises ConflictError if another writer's commit changed an answer that this transaction was given."""
        self.ref = self._transaction.commit()
        return self.ref

    def rollback(self) -> None:
        self._transaction.rollback()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._transaction.is_open():
            return
        if kind is None:
            self.commit()
        else:
            self.rollback()


class GraphStore(Graph[str]):
    """One branch of a store. Threads may share it."""

    def __init__(self, where: Where, **options: Unpack[StoreOptions]) -> None:
        """Opens an existing store."""
        self._attach(native.Store.existing(_location(where), _options(options)))

    def _attach(self, store: native.Store) -> Self:
        super().__init__(store)
        self._store = store
        return self

    @classmethod
    def _wrap(cls, store: native.Store) -> Self:
        return cls.__new__(cls)._attach(store)

    @classmethod
    def create(cls, where: Where, schema_cypher: str = "", **options: Unpack[StoreOptions]) -> Self:
        """Makes a store. Refuses a place that holds anything."""
        return cls._wrap(native.Store.create(_location(where), schema_cypher, _options(options)))

    def _on(self, graph: str | None) -> native.Store:
        return self._store if graph is None else self._store.graph(_arguments.graph_name(graph))

    def graph(self, name: str) -> Self:
        """The same store and branch, with another graph chosen. Closing either closes both."""
        return self._wrap(self._store.graph(_arguments.graph_name(name)))

    def close(self) -> None:
        """Rolls back what BEGIN left open. Stores from `branch` and `checkout` stay open."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<anabranch.GraphStore on branch {self.branch_name!r}>"

    def _repr_html_(self) -> str:
        heads = [
            (name, ref[:12], "this one" if name == self.branch_name else "") for name, ref in self.branches().items()
        ]
        return self.info(self.head)._repr_html_() + _notebook.table(["branch", "head", ""], heads, len(heads))

    def refresh(self) -> None:
        """Catches up with other writers, which a local store does at every call anyway."""
        self._store.refresh()

    def transaction(self, **commit: Unpack[CommitOptions]) -> Transaction:
        """For a `with` block, which commits at its end, or rolls back on an exception."""
        return Transaction(self._store.transaction(commit_options(commit)))

    @property
    def head(self) -> str:
        """The id of the branch's newest commit."""
        return self._store.resolve(None)

    @property
    def branch_name(self) -> str:
        return self._store.branch_name()

    def resolve(self, ref: Ref) -> str:
        """The id of the commit that the ref names."""
        return self._store.resolve(ref)

    def snapshots(self, ref: Ref | None = None, *, limit: int | None = None) -> list[Commit]:
        """The branch's commits along first parents, oldest first. With a limit, only the newest."""
        return Listing(self._store.snapshots(ref, limit))

    def tag(self, name: str, ref: Ref | None = None) -> str:
        """Names a version for good, keeps it from expiry, and returns its id."""
        return self._store.tag(name, ref)

    def tags(self) -> dict[str, str]:
        """Each tag's commit."""
        return self._store.tags()

    def delete_tag(self, name: str) -> str:
        """Returns the id that the tag named."""
        return self._store.delete_tag(name)

    def branch(self, name: str, source_ref: Ref | None = None) -> Self:
        """Makes a branch, and returns a store on it."""
        return self._wrap(self._store.branch(name, source_ref))

    def checkout(self, name: str) -> Self:
        """A store on another branch. This one stays on its own."""
        return self._wrap(self._store.checkout(name))

    def branches(self) -> dict[str, str]:
        """Each branch's head."""
        return self._store.branches()

    def delete_branch(self, name: str) -> str:
        """Deletes a branch, merged or not, and returns the head that it had."""
        return self._store.delete_branch(name)

    def changes(self, from_ref: Ref, to_ref: Ref | None = None, *, graph: str | None = None) -> Changes:
        """The net change: `{"nodes": {table: {"added": [...], "removed": [...], "updated": [...]}}, "edges": ...}`."""
        return ChangeTables(self._on(graph).changes(from_ref, to_ref))

    def diff(self, from_ref: Ref, to_ref: Ref | None = None, *, graph: str | None = None) -> Diff:
        """The net change as counts and Arrow streams, with the changes to the schema."""
        return self._on(graph).diff(from_ref, to_ref)

    def diff_html(
        self, from_ref: Ref, to_ref: Ref | None = None, *, limit: int = PAGE_ROWS, graph: str | None = None
    ) -> Page:
        """A page for reviewing the change: counts, up to `limit` rows, and a drawing of the changed neighbourhood."""
        return Page(native.diff_html(self._on(graph), from_ref, to_ref, _arguments.row_limit(limit)))

    def diff_query(
        self,
        cypher: str,
        from_ref: Ref,
        to_ref: Ref | None = None,
        *,
        params: Params | None = None,
        graph: str | None = None,
    ) -> dict[str, list[Row]]:
        """The rows that a query's answer gained and lost: `{"added": [...], "removed": [...]}`."""
        return self._on(graph).diff_query(cypher, from_ref, to_ref, params)

    def history(self, table: str, key: Any, ref: Ref | None = None, *, graph: str | None = None) -> list[RowChange]:
        """Each commit that changed one node or edge, oldest first. An edge's key is as `delete_edges` takes it."""
        return Listing(self._on(graph).history(table, key, ref))

    def watch(self, from_ref: Ref | None = None, *, timeout: float | None = None) -> Iterator[Commit]:
        """The commits after `from_ref`, or from now on, as they arrive.

        It ends when the store is closed, or once `timeout` seconds pass with no commit.
        """
        watcher = self._store.watch(from_ref)
        return iter(lambda: watcher.next(timeout), None)

    def restore(self, ref: Ref, **commit: Unpack[CommitOptions]) -> str:
        """Makes a new commit equal to an old version."""
        return self._store.restore(ref, commit_options(commit))

    def revert(self, ref: Ref, *, on_conflict: OnConflict = "manual", **commit: Unpack[CommitOptions]) -> str:
        """Makes a new commit that undoes one."""
        return self._store.revert(ref, on_conflict, commit_options(commit))

    def merge_branch(
        self,
        source: Ref | GraphStore,
        into: str | None = None,
        on_conflict: OnConflict | Callable[[Conflict], Any] = "manual",
        dry_run: bool = False,
        **commit: Unpack[CommitOptions],
    ) -> MergeResult:
        """Merges three ways, by default into this store's branch.

        A function settles each conflict by returning what to keep: its `ours` or `theirs`, or another value.
        """
        ref = source.branch_name if isinstance(source, GraphStore) else source
        return self._store.merge_branch(ref, into, on_conflict, dry_run, commit_options(commit))

    def scan(
        self,
        table: str,
        ref: Ref | None = None,
        *,
        columns: Sequence[str] | None = None,
        partition: Partition | None = None,
        graph: str | None = None,
    ) -> pyarrow.RecordBatchReader:
        """The rows of a table, a label or an edge type, by default with the columns that an upsert takes."""
        chosen = None if columns is None else _arguments.names(columns)
        return batch_reader(native.scan(self._on(graph), table, ref, partition, chosen))

    def partitions(
        self, table: str, ref: Ref | None = None, *, at_most: int | None = None, graph: str | None = None
    ) -> list[Partition]:
        """Splits a scan of one version, by default into its chunks."""
        return [Partition(*part) for part in native.partitions(self._on(graph), table, ref, at_most)]

    def to_networkx(
        self, ref: Ref | None = None, *, edges: Names | None = None, create_using: Any = None, graph: str | None = None
    ) -> Any:
        """One version as a MultiDiGraph, or only some types of its edges and the tables at their ends."""
        from anabranch._networkx import to_networkx

        types = None if edges is None else _arguments.names(edges)
        return to_networkx(self._wrap(self._on(graph)), self._store.resolve(ref), types, create_using)

    def from_networkx(
        self,
        source: Any,
        *,
        label: str = "Node",
        edge_type: str = "EDGE",
        key: str = "id",
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> str:
        """Writes a NetworkX graph as one commit, to declared tables where there are some and else as schemaless data.

        `label` and `edge_type` are for what has no `_labels` or `_type`. A new schemaless node keeps its name in `key`.
        """
        from anabranch._networkx import Loader

        with self._wrap(self._on(graph)).transaction(**commit) as tx:
            Loader(tx, label, edge_type, key).load(source)
            return tx.commit()

    def to_scipy(
        self, edges: Names | None = None, ref: Ref | None = None, *, weight: str | None = None, graph: str | None = None
    ) -> Adjacency:
        """`(matrix, nodes)`: how many edges lead from each node to each other, or the sum of their `weight`."""
        from anabranch._scipy import to_scipy

        types = None if edges is None else _arguments.names(edges)
        return to_scipy(self._wrap(self._on(graph)), types, self._store.resolve(ref), weight)

    def export_to(
        self,
        format: GraphFormat,
        path: PathName,
        ref: Ref | None = None,
        *,
        add_reverse_edges: bool | Names = False,
        escape_formulas: bool = False,
        graph: str | None = None,
    ) -> str:
        """Writes one version to a new or empty folder, and returns its id. Warns of what the format cannot hold."""
        types = [] if isinstance(add_reverse_edges, bool) else _arguments.names(add_reverse_edges)
        everything = add_reverse_edges is True
        return self._written(
            native.export_to(self._on(graph), format, os.fsencode(path), ref, types, everything, escape_formulas)
        )

    def compact(self, tables: Names | None = None, *, graph: str | None = None) -> str:
        """Folds recent changes into the stored columns. It makes no commit, and returns the head."""
        return self._on(graph).compact(_arguments.names(tables))

    def expire(
        self, before: datetime.datetime | datetime.date | datetime.timedelta | str, dry_run: bool = False
    ) -> ExpiryReport:
        """Drops history older than a time or an age, apart from heads, tags and the merge bases of live branches."""
        if isinstance(before, datetime.timedelta):
            before = datetime.datetime.now(datetime.UTC) - before
        if isinstance(before, datetime.date):
            before = before.isoformat()
        if not isinstance(before, str):
            raise InputError(f"expire takes a datetime, a timedelta or ISO 8601 text, not {before!r}")
        return self._store.expire(before, dry_run)

    def verify(self) -> VerifyReport:
        """Checks every stored byte and invariant, and raises CorruptionError if one fails."""
        return self._store.verify()


def open(where: Where | None = None, **options: Unpack[StoreOptions]) -> GraphStore:
    """Opens a store, or creates one if nothing is there. With no place, it is in memory."""
    location = native.Location.memory() if where is None else _location(where)
    return GraphStore._wrap(native.Store.open(location, _options(options)))
