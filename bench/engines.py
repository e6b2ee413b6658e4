"""What the benchmark asks of an engine, and the adapters for Anabranch and Ladybug.

An adapter imports its engine when it is made, which is before any clock starts.
"""

from abc import ABC, abstractmethod
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

import pyarrow as pa
import pyarrow.parquet as pq

from bench.datasets import Dataset
from bench.queries import Query

Record = dict[str, Any]
Rows = list[tuple[Any, ...]]


class UnsupportedError(Exception):
    """The engine has no way to do this step, which is then left blank."""


class Engine(ABC):
    package: ClassVar[str]

    def __init__(self, **options: Any) -> None:
        self.module = import_module(self.package)
        self.options = options

    @abstractmethod
    def load(self, path: Path, data: Dataset) -> None:
        """Make a database of the data, and leave it open."""

    @abstractmethod
    def open(self, path: Path) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def upsert(self, persons: list[Record]) -> Any:
        """Write the persons in one commit, and return its version if the engine has versions."""

    def query(self, query: Query, params: Record) -> Rows | pa.Table:
        raise UnsupportedError

    def query_at(self, version: Any, query: Query, params: Record) -> Rows | pa.Table:
        raise UnsupportedError

    def link(self, edges: list[Record]) -> None:
        raise UnsupportedError

    def count_updated(self, old: Any, new: Any) -> int:
        """Read the persons that changed between two versions."""
        raise UnsupportedError

    def compact(self) -> None:
        raise UnsupportedError


class Anabranch(Engine):
    package = "anabranch"

    def load(self, path: Path, data: Dataset) -> None:
        self.store = self.module.GraphStore.create(path, data.schema, **self.options)
        for table, file in data.nodes.items():
            self.store.upsert_nodes_from(table, file)
        for edges in data.edges:
            if edges.ends is None:
                self.store.upsert_edges_from(edges.table, edges.path)
                continue
            rows = pq.read_table(edges.path)
            for column, table in zip(("src_table", "dst_table"), edges.ends, strict=True):
                rows = rows.append_column(column, pa.repeat(table, len(rows)))
            self.store.upsert_edges(edges.table, rows)

    def open(self, path: Path) -> None:
        self.store = self.module.open(path, **self.options)

    def close(self) -> None:
        self.store.close()

    def query(self, query: Query, params: Record) -> Rows | pa.Table:
        return self.query_at(None, query, params)

    def query_at(self, version: Any, query: Query, params: Record) -> Rows | pa.Table:
        if query.as_arrow:
            return self.store.query(query.text, version, params=params)
        return [tuple(row.values()) for row in self.store.execute(query.text, params, ref=version)]

    def upsert(self, persons: list[Record]) -> Any:
        return self.store.upsert_nodes("Person", persons)

    def link(self, edges: list[Record]) -> None:
        self.store.upsert_edges("KNOWS", edges)

    def count_updated(self, old: Any, new: Any) -> int:
        return len(self.store.changes(old, new)["nodes"]["Person"]["updated"])

    def compact(self) -> None:
        self.store.compact()


class SchemalessAnabranch(Anabranch):
    """The social graph with no DDL, written by Cypher and then compacted."""

    BATCH_ROWS = 500_000

    def load(self, path: Path, data: Dataset) -> None:
        self.store = self.module.GraphStore.create(path, **self.options)
        self._unwind(
            data.nodes["Person"],
            "CREATE (:Person {id: r.id, name: r.name, age: r.age, city: r.city, score: r.score})",
        )
        self._unwind(
            data.edges[0].path,
            "MATCH (a:Person {id: r.src}) MATCH (b:Person {id: r.dst}) CREATE (a)-[:KNOWS {since: r.since}]->(b)",
        )
        self.store.compact()

    def _unwind(self, file: Path, clauses: str) -> None:
        for batch in pq.ParquetFile(file).iter_batches(self.BATCH_ROWS):
            self.store.execute(f"UNWIND $rows AS r {clauses}", {"rows": batch.to_pylist()})


def quoted(path: Path) -> str:
    """The path as a Cypher string."""
    return "'" + str(path).replace("\\", "\\\\").replace("'", "\\'") + "'"


def assignments(prefix: str) -> str:
    return "SET " + ", ".join(f"p.{name} = {prefix}{name}" for name in ("name", "age", "city", "score"))


class Ladybug(Engine):
    package = "ladybug"
    MERGE_ONE = "MERGE (p:Person {id: $id}) " + assignments("$")
    MERGE_MANY = "UNWIND $rows AS r MERGE (p:Person {id: r.id}) " + assignments("r.")

    def load(self, path: Path, data: Dataset) -> None:
        path.mkdir()
        self.open(path)
        self.connection.execute(data.schema)
        for table, file in data.nodes.items():
            self.connection.execute(f"COPY {table} FROM {quoted(file)}")
        for edges in data.edges:
            pair = "(from='{}', to='{}')".format(*edges.ends) if edges.ends else ""
            self.connection.execute(f"COPY {edges.table} FROM {quoted(edges.path)} {pair}")

    def open(self, path: Path) -> None:
        self.database = self.module.Database(str(path / "db"))
        self.connection = self.module.Connection(self.database)

    def close(self) -> None:
        self.connection.close()
        self.database.close()

    def query(self, query: Query, params: Record) -> Rows | pa.Table:
        result = self.connection.execute(query.ladybug or query.text, params)
        return result.get_as_arrow() if query.as_arrow else [tuple(row) for row in result.get_all()]

    def upsert(self, persons: list[Record]) -> None:
        if len(persons) == 1:
            self.connection.execute(self.MERGE_ONE, persons[0])
        else:
            self.connection.execute(self.MERGE_MANY, {"rows": persons})

    def link(self, edges: list[Record]) -> None:
        self.connection.execute(
            "UNWIND $rows AS r MATCH (a:Person {id: r.src}), (b:Person {id: r.dst}) "
            "MERGE (a)-[k:KNOWS]->(b) SET k.since = r.since",
            {"rows": edges},
        )
