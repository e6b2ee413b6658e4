"""Adapters for the peers that run only the main workload, on the social graph."""

import shutil
import tempfile
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.datasets import Dataset
from bench.engines import Engine, Ladybug, Record, Rows, UnsupportedError, assignments
from bench.queries import Query


def inline(text: str, params: Record) -> str:
    """For an engine that takes no parameters. The values are the benchmark's own numbers and plain words."""
    for name, value in params.items():
        text = text.replace(f"${name}", repr(value))
    return text


class Grafeo(Engine):
    package = "grafeo"

    def load(self, path: Path, data: Dataset) -> None:
        path.mkdir()
        self.open(path)
        nodes = pq.read_table(data.nodes["Person"])
        made = np.array(self.database.batch_create_nodes_with_props("Person", nodes.to_pylist()))
        ids = nodes["id"].to_numpy()
        order = np.argsort(ids)
        for batch in pq.ParquetFile(data.edges[0].path).iter_batches(500_000):
            edges = batch.to_pandas()
            for end in ("src", "dst"):
                edges[end] = made[order[np.searchsorted(ids, edges[end], sorter=order)]]
            self.database.import_df(edges, mode="edges", edge_type="KNOWS", source="src", target="dst")
        self.database.create_property_index("id")
        self.database.compact()

    def open(self, path: Path) -> None:
        self.database = self.module.GrafeoDB(str(path / "db.grafeo"))

    def close(self) -> None:
        self.database.close()

    def query(self, query: Query, params: Record) -> Rows:
        return [tuple(row.values()) for row in self.database.execute_cypher(query.text, params)]

    def upsert(self, persons: list[Record]) -> None:
        self.database.upsert_nodes(["Person"], persons)


class TuringDB(Engine):
    package = "turingdb"

    def load(self, path: Path, data: Dataset) -> None:
        """Its importer wants reserved columns, so the time includes adding them."""
        nodes = pq.read_table(data.nodes["Person"])
        nodes = nodes.append_column("__id", nodes["id"])
        nodes = nodes.append_column("__labels", pa.repeat(pa.scalar(["Person"]), len(nodes)))
        edges = pq.read_table(data.edges[0].path).rename_columns(["__source", "__target", "since"])
        edges = edges.append_column("__type", pa.repeat("KNOWS", len(edges)))

        self.database = self.module.TuringDB(type="embedded", data_dir=str(path))
        staging = path / "data" / "in"
        staging.mkdir(parents=True)
        pq.write_table(nodes, staging / "nodes.parquet")
        pq.write_table(edges, staging / "edges.parquet")
        self.database.query("LOAD PARQUET 'in' AS g")
        shutil.rmtree(staging)
        self.database.set_graph("g")
        self._change(["CREATE INDEX by_id FOR (n) ON n.id"])

    def open(self, path: Path) -> None:
        self.database = self.module.TuringDB(type="embedded", data_dir=str(path))
        self.database.load_graph("g")
        self.database.set_graph("g")

    def close(self) -> None:
        del self.database

    def query(self, query: Query, params: Record) -> Rows:
        columns = self.database.impl.query_raw(inline(query.text, params))["data"].values()
        return list(zip(*(column.tolist() if hasattr(column, "tolist") else column for column in columns), strict=True))

    def upsert(self, persons: list[Record]) -> None:
        text = "MATCH (p:Person {id: $id}) " + assignments("$")
        self._change([inline(text, person) for person in persons])

    def _change(self, statements: list[str]) -> None:
        self.database.new_change()
        try:
            for text in (*statements, "CHANGE SUBMIT"):
                self.database.impl.query_raw(text)
        finally:
            self.database.checkout()


class Fluree(Engine):
    """It stores triples, so the graph is loaded without the edges' property."""

    package = "fluree"
    BASE = "http://example.org/"
    CONTEXT: ClassVar[dict[str, str]] = {"@vocab": BASE, "@base": BASE}

    def load(self, path: Path, data: Dataset) -> None:
        """Through its bulk importer; writing the Turtle file for it is included."""
        with tempfile.NamedTemporaryFile("w", suffix=".ttl", encoding="utf-8") as turtle:
            turtle.write(f"@base <{self.BASE}> .\n")
            person = (
                '<p{id}> a <Person>; <id> {id}; <name> "{name}"; <age> {age}; <city> "{city}"; <score> {score:e} .\n'
            )
            turtle.writelines(person.format_map(row) for row in pq.read_table(data.nodes["Person"]).to_pylist())
            edges = pq.read_table(data.edges[0].path)
            pairs = zip(edges["src"].to_pylist(), edges["dst"].to_pylist(), strict=True)
            turtle.writelines(f"<p{src}> <KNOWS> <p{dst}> .\n" for src, dst in pairs)
            turtle.flush()
            self.connection = self.module.connect(str(path))
            self.connection.create("g", source=turtle.name).set_context(self.CONTEXT)

    def open(self, path: Path) -> None:
        self.connection = self.module.connect(str(path))
        self.ledger = self.connection.ledger("g")

    def close(self) -> None:
        self.connection.close()

    def query(self, query: Query, params: Record) -> Rows:
        if ".since" in query.text:
            raise UnsupportedError
        return [tuple(row) for row in self.ledger.query(query.text, params)]

    def query_at(self, version: Any, query: Query, params: Record) -> Rows:
        return [tuple(row) for row in self.ledger.at(t=version).query(query.text, params)]

    def upsert(self, persons: list[Record]) -> Any:
        graph = [{"@id": f"p{person['id']}", **person} for person in persons]
        return self.ledger.upsert({"@context": self.CONTEXT, "@graph": graph}).t


class DeltaLake(Engine):
    """The node table alone: what a lakehouse gives for upserts and a change feed."""

    package = "deltalake"

    def load(self, path: Path, data: Dataset) -> None:
        persons = pq.read_table(data.nodes["Person"])
        self.module.write_deltalake(path, persons, configuration={"delta.enableChangeDataFeed": "true"})

    def open(self, path: Path) -> None:
        self.table = self.module.DeltaTable(path)

    def close(self) -> None:
        """It holds nothing open."""

    def upsert(self, persons: list[Record]) -> Any:
        merge = self.table.merge(pa.Table.from_pylist(persons), "t.id = s.id", source_alias="s", target_alias="t")
        merge.when_matched_update_all().when_not_matched_insert_all().execute()
        return self.table.version()

    def count_updated(self, old: Any, new: Any) -> int:
        # The feed has a row before and a row after each update.
        return int(self.table.load_cdf(old + 1, new).read_all().num_rows) // 2


PEERS: dict[str, type[Engine]] = {peer.package: peer for peer in (Ladybug, Grafeo, TuringDB, Fluree, DeltaLake)}
