"""The reads and writes that a store and a transaction share."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, TypedDict, TypeVar, Unpack, cast

from anabranch import _arguments
from anabranch._arguments import Names, Params, PathName, Records, Ref
from anabranch._errors import AnabranchWarning
from anabranch._library import native
from anabranch._results import Info
from anabranch._search import SearchOptions, search

if TYPE_CHECKING:
    import pyarrow

OnMissing: TypeAlias = Literal["error", "skip", "create"]
GraphFormat: TypeAlias = Literal["parquet", "csv", "icebug", "graphar"]
CsvGroup: TypeAlias = PathName | tuple[Names, PathName | Sequence[PathName]]
Id = TypeVar("Id", str, None)


class CommitOptions(TypedDict, total=False):
    """What a commit says of itself. Every write takes these."""

    message: str | None
    author: str | None
    metadata: Mapping[str, Any] | None


class FileOptions(CommitOptions, total=False):
    """How to read a file. Whatever is left out is found from the file."""

    format: Literal["csv", "json", "jsonl", "parquet", "arrow", "orc"]
    encoding: str
    delimiter: str
    decimal: Literal[".", ","]
    date_order: Literal["dmy", "mdy", "ymd"]
    unknown_columns: Literal["error", "ignore", "add"]
    rejects: PathName
    allow_empty: bool


def commit_options(options: Mapping[str, Any]) -> native.CommitOptions:
    _arguments.check_keywords(options, CommitOptions.__optional_keys__)
    return native.CommitOptions(**options)


class CsvImportOptions(CommitOptions, total=False):
    """As in Neo4j's importer."""

    delimiter: str
    array_delimiter: str
    quote: str
    encoding: str
    integer_ids: bool
    ignore_empty_strings: bool
    ignore_extra_columns: bool
    trim_strings: bool
    skip_duplicate_nodes: bool
    skip_bad_relationships: bool


def _csv_groups(groups: PathName | Sequence[CsvGroup]) -> native.Groups:
    found = []
    for group in [groups] if isinstance(groups, str | os.PathLike) else groups:
        names, paths = group if isinstance(group, tuple) else ((), group)
        files = [paths] if isinstance(paths, str | os.PathLike) else paths
        found.append((_arguments.names(names), [os.fsencode(file) for file in files]))
    return found


def _split(options: Mapping[str, Any], **columns: Any) -> tuple[native.FileOptions, native.CommitOptions]:
    _arguments.check_keywords(options, FileOptions.__optional_keys__)
    file = {name: value for name, value in options.items() if name not in CommitOptions.__optional_keys__}
    commit = {name: value for name, value in options.items() if name not in file}
    file["rejects"] = os.fsencode(file.get("rejects") or "")
    return native.FileOptions(**file, **columns), commit_options(commit)


def _warn(messages: Sequence[str], stacklevel: int) -> None:
    for message in messages:
        warnings.warn(message, AnabranchWarning, stacklevel=stacklevel + 1)


class Graph(native.Executor, Generic[Id]):
    """A write returns its commit's id, or None in a transaction. `execute` is inherited, and runs no Python code."""

    def __init__(self, graph: native.Graph) -> None:
        super().__init__(graph)
        self._graph = graph

    def _written(self, result: native.Written) -> Id:
        ref, messages = result
        _warn(messages, stacklevel=3)
        return cast("Id", ref)

    def _on(self, graph: str | None) -> native.Graph:
        return self._graph if graph is None else self._graph.graph(_arguments.graph_name(graph))

    @property
    def graph_name(self) -> str:
        """The graph that this thread's calls are about, unless they name another with `graph=`."""
        return self._graph.graph_name()

    def list_graphs(self, ref: Ref | None = None) -> list[str]:
        """The names of a version's graphs: "main", and then the others in order."""
        return self._graph.list_graphs(ref)

    def create_graph(self, name: str, **commit: Unpack[CommitOptions]) -> Id:
        """Adds an empty graph, with a schema of its own."""
        return self._written(self._graph.create_graph(_arguments.graph_name(name), commit_options(commit)))

    def drop_graph(self, name: str, **commit: Unpack[CommitOptions]) -> Id:
        """Drops a graph and all that it holds. Earlier versions keep it."""
        return self._written(self._graph.drop_graph(_arguments.graph_name(name), commit_options(commit)))

    def query(
        self,
        cypher: str,
        ref: Ref | None = None,
        *,
        params: Params | None = None,
        timeout: float | None = None,
        graph: str | None = None,
    ) -> pyarrow.Table:
        """Runs a statement that only reads, on the head or on `ref`."""
        import pyarrow

        stream, messages = self._on(graph).query(cypher, params, ref, timeout)
        _warn(messages, stacklevel=2)
        return pyarrow.RecordBatchReader.from_stream(stream).read_all()

    def stream(
        self,
        cypher: str,
        ref: Ref | None = None,
        *,
        params: Params | None = None,
        timeout: float | None = None,
        graph: str | None = None,
    ) -> pyarrow.RecordBatchReader:
        """Like `query`, but runs only a few batches ahead of the reader. Closing or dropping it stops the query."""
        from anabranch._reader import QueryReader

        return QueryReader(self._on(graph).stream(cypher, params, ref, timeout))

    def explain(
        self,
        cypher: str,
        params: Params | None = None,
        *,
        profile: bool = False,
        ref: Ref | None = None,
        timeout: float | None = None,
        graph: str | None = None,
    ) -> str:
        """The plan with estimates, or profiled, with real rows and times. It never commits."""
        return self._on(graph).explain(cypher, params, ref, timeout, profile)

    def out_neighbors(
        self, table: str, key: Any, edge: Names, ref: Ref | None = None, *, graph: str | None = None
    ) -> list[Any]:
        """The key at the far end of each edge that leaves the node. `edge` is a name or `(from, name, to)`."""
        return self._on(graph).neighbors(table, key, *_arguments.edge_selector(edge), ref, True)

    def in_neighbors(
        self, table: str, key: Any, edge: Names, ref: Ref | None = None, *, graph: str | None = None
    ) -> list[Any]:
        """The key at the far end of each edge that reaches the node."""
        return self._on(graph).neighbors(table, key, *_arguments.edge_selector(edge), ref, False)

    def info(self, ref: Ref | None = None, *, graph: str | None = None) -> Info:
        """The schema, and the size of each table."""
        return self._on(graph).info(ref)

    def upsert_nodes(
        self,
        table: str,
        records: Records,
        *,
        replace: bool = False,
        prune: bool = False,
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> Id:
        """Inserts or updates by key. An omitted property keeps its value, and None clears it.

        `replace` replaces whole rows. `prune` also deletes the rows that the input lacks.
        """
        how = native.UpsertOptions(replace, prune, "error")
        return self._written(
            self._on(graph).upsert_nodes(table, _arguments.records(records), how, commit_options(commit))
        )

    def upsert_edges(
        self,
        table: str,
        records: Records,
        *,
        replace: bool = False,
        prune: bool = False,
        on_missing: OnMissing = "error",
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> Id:
        """Like `upsert_nodes`, with node keys in `src` and `dst`. `on_missing` settles ends that do not exist."""
        how = native.UpsertOptions(replace, prune, on_missing)
        return self._written(
            self._on(graph).upsert_edges(table, _arguments.records(records), how, commit_options(commit))
        )

    def upsert_nodes_from(
        self,
        table: str,
        path: PathName,
        key: Names | None = None,
        *,
        replace: bool = False,
        prune: bool = False,
        graph: str | None = None,
        **options: Unpack[FileOptions],
    ) -> Id:
        """`upsert_nodes` from a file, a folder or a glob. `key` names the file's key column."""
        file, commit = _split(options, key=_arguments.names(key))
        how = native.UpsertOptions(replace, prune, "error")
        return self._written(self._on(graph).upsert_nodes_from(table, os.fsencode(path), file, how, commit))

    def upsert_edges_from(
        self,
        table: str,
        path: PathName,
        src: Names = "src",
        dst: Names = "dst",
        edge_key: str | None = None,
        *,
        src_table: str | None = None,
        dst_table: str | None = None,
        replace: bool = False,
        prune: bool = False,
        on_missing: OnMissing = "error",
        graph: str | None = None,
        **options: Unpack[FileOptions],
    ) -> Id:
        """`upsert_edges` from a file, a folder or a glob. `src`, `dst` and `edge_key` name the file's columns."""
        # Naming the ends asks for a missing table to be inferred, which the defaults alone must not do.
        names_ends = (src, dst) != ("src", "dst") or src_table is not None
        file, commit = _split(
            options,
            src=_arguments.names(src if names_ends else None),
            dst=_arguments.names(dst if names_ends else None),
            edge_key=edge_key or "",
            src_table=src_table or "",
            dst_table=dst_table or "",
        )
        how = native.UpsertOptions(replace, prune, on_missing)
        return self._written(self._on(graph).upsert_edges_from(table, os.fsencode(path), file, how, commit))

    def delete_nodes(
        self, table: str, keys: Iterable[Any] | Records, *, graph: str | None = None, **commit: Unpack[CommitOptions]
    ) -> Id:
        """Deletes nodes with their edges. A key that is absent is no error."""
        return self._written(self._on(graph).delete_nodes(table, _arguments.keys(keys), commit_options(commit)))

    def delete_edges(
        self, table: str, keys: Records, *, graph: str | None = None, **commit: Unpack[CommitOptions]
    ) -> Id:
        """Each key is a dict of `src`, `dst` and the key column."""
        return self._written(self._on(graph).delete_edges(table, _arguments.records(keys), commit_options(commit)))

    def import_from(
        self,
        format: GraphFormat | Literal["duckdb"],
        path: PathName,
        schema: PathName | None = None,
        *,
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> Id:
        """Upserts a whole graph. For icebug and DuckDB, `schema` is a file of DDL that names each edge table's ends."""
        if format == "duckdb":
            import tempfile

            from anabranch._duckdb import unpack

            with tempfile.TemporaryDirectory() as folder:
                unpack(os.fspath(path), folder)
                return self.import_from("icebug", folder, schema, graph=graph, **commit)
        paths = os.fsencode(path), os.fsencode(schema or "")
        return self._written(native.import_from(self._on(graph), format, *paths, commit_options(commit)))

    def import_csv(
        self,
        nodes: PathName | Sequence[CsvGroup],
        relationships: PathName | Sequence[CsvGroup] = (),
        *,
        graph: str | None = None,
        **options: Unpack[CsvImportOptions],
    ) -> Id:
        """Adds files with Neo4j or Neptune headers as schemaless data. Each is a path, or (labels or type, paths)."""
        how = native.CsvImport()
        commit: dict[str, Any] = {}
        for name, value in options.items():
            if hasattr(how, name):
                setattr(how, name, value)
            else:
                commit[name] = value
        groups = _csv_groups(nodes), _csv_groups(relationships)
        return self._written(native.import_csv(self._on(graph), *groups, how, commit_options(commit)))

    def add_property_group(
        self,
        table: str,
        properties: Mapping[str, object],
        values: Records | None = None,
        *,
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> Id:
        """Adds properties, `{name: type}`, and fills them from records of existing rows, rewriting no data."""
        types = [(name, _arguments.type_name(kind)) for name, kind in properties.items()]
        rows = _arguments.records([] if values is None else values)
        return self._written(self._on(graph).add_property_group(table, types, rows, commit_options(commit)))

    def create_vector_index(
        self,
        table: str,
        property: str,
        metric: str = "cosine",
        *,
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> Id:
        """Indexes a column such as FLOAT[384], or schemaless lists. The metric is "cosine", "l2" or "dot"."""
        return self._written(self._on(graph).create_vector_index(table, property, metric, commit_options(commit)))

    def create_text_index(
        self,
        table: str,
        property: str,
        language: str | None = None,
        *,
        graph: str | None = None,
        **commit: Unpack[CommitOptions],
    ) -> Id:
        """Indexes the words of a property. `language`, such as "english", also reduces them to their stems."""
        return self._written(self._on(graph).create_text_index(table, property, language or "", commit_options(commit)))

    def vector_search(
        self,
        table: str,
        property: str,
        vector: Any,
        k: int = 10,
        ref: Ref | None = None,
        *,
        graph: str | None = None,
        **options: Unpack[SearchOptions],
    ) -> pyarrow.Table:
        """The nearest nodes, best first. `_score` is the cosine, the dot product, or 1 / (1 + squared distance)."""
        return search(self._on(graph), table, (property, vector), None, k, ref, options)

    def text_search(
        self,
        table: str,
        property: str,
        text: str,
        k: int = 10,
        ref: Ref | None = None,
        *,
        graph: str | None = None,
        **options: Unpack[SearchOptions],
    ) -> pyarrow.Table:
        """The nodes with any of the words and all the "quoted phrases", best first. `_score` is BM25."""
        return search(self._on(graph), table, None, (property, text), k, ref, options)

    def hybrid_search(
        self,
        table: str,
        vector_property: str,
        vector: Any,
        text_property: str,
        text: str,
        k: int = 10,
        ref: Ref | None = None,
        *,
        graph: str | None = None,
        **options: Unpack[SearchOptions],
    ) -> pyarrow.Table:
        """Both searches, joined by reciprocal rank fusion."""
        return search(self._on(graph), table, (vector_property, vector), (text_property, text), k, ref, options)
