"""A data source for Spark 4, and GraphFrames of any version. Needs `pip install 'anabranch[spark]'`."""

from __future__ import annotations

import inspect
import json
import os
from collections import Counter
from collections.abc import Iterable
from functools import reduce
from typing import TYPE_CHECKING, Any

import pyarrow
from pyspark.sql import functions
from pyspark.sql.datasource import DataSource, DataSourceReader
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from anabranch import _arguments
from anabranch._arguments import Names, PathName, Ref, quoted
from anabranch._errors import InputError
from anabranch._extras import require
from anabranch._node_names import NodeNames, edge_tables
from anabranch._spark_options import Options
from anabranch._spark_read import FEED_FIELDS, ChangeReader, ChangeStream, Layout, TableReader
from anabranch._spark_types import spark_type
from anabranch._spark_write import TableWriter
from anabranch._store import GraphStore

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql.types import StructType

__all__ = ["ChangeSource", "TableSource", "graph_frame", "register"]


def _to_spark(fields: Iterable[pyarrow.Field]) -> StructType:
    schema = pyarrow.schema([(field.name, spark_type(field.type)) for field in fields])
    return from_arrow_schema(schema, prefer_timestamp_ntz=True)


def _to_arrow(schema: StructType) -> pyarrow.Schema:
    # Early releases of Spark 4 assume UTC, and later ones ask.
    zone: dict[str, Any] = {"timezone": "UTC"} if "timezone" in inspect.signature(to_arrow_schema).parameters else {}
    return to_arrow_schema(schema, **zone)


class TableSource(DataSource):
    """`format("anabranch")`: one table of one version."""

    def __init__(self, options: dict[str, str]) -> None:
        super().__init__(options)
        self._options = Options(options)
        self._whole = pyarrow.schema([])
        # Spark keeps this object with the DataFrame, so every action on it sees the same version.
        with self._options.open() as store:
            self._ref = store.resolve(self._options.get("ref") or store.head)
            from_ref = self._options.get("from_ref")
            self._start = store.resolve(from_ref) if from_ref else ""

    @classmethod
    def name(cls) -> str:
        return "anabranch"

    def _scan_schema(self, columns: list[str] | None) -> pyarrow.Schema:
        with self._options.open() as store:
            return store.scan(self._options.table, self._ref, columns=columns).schema

    def schema(self) -> StructType:
        self._whole = self._scan_schema(self._options.names("columns"))
        return _to_spark(self._whole)

    def _layout(self, schema: StructType) -> Layout:
        return Layout(self._options, self._whole, _to_arrow(schema))

    def reader(self, schema: StructType) -> DataSourceReader:
        if self._start:
            raise InputError('from_ref is an option of the change feed: .format("anabranch-changes")')
        return TableReader(self._layout(schema), self._ref)

    def streamReader(self, schema: StructType) -> ChangeStream:
        raise InputError('a stream is a feed of changes: use .format("anabranch-changes")')

    def writer(self, schema: StructType, overwrite: bool) -> TableWriter:
        return TableWriter(self._options, _to_arrow(schema), overwrite)


class ChangeSource(TableSource):
    """`format("anabranch-changes")`: the rows that commits changed, as a stream or between two versions."""

    @classmethod
    def name(cls) -> str:
        return "anabranch-changes"

    def schema(self) -> StructType:
        self._whole = self._scan_schema(None)
        names = self._options.names("columns") or self._whole.names
        if unknown := [name for name in names if name not in self._whole.names]:
            raise InputError(
                f"the changes to {self._options.table} have the columns {self._whole.names}, not {unknown}"
            )
        return _to_spark([*map(self._whole.field, names), *FEED_FIELDS])

    def reader(self, schema: StructType) -> DataSourceReader:
        return ChangeReader(self._layout(schema), self._start, self._ref)

    def streamReader(self, schema: StructType) -> ChangeStream:
        if self._options.get("ref"):
            raise InputError('a stream follows a branch, so it takes "branch" and "from_ref" but not "ref"')
        return ChangeStream(self._layout(schema), self._start)

    def writer(self, schema: StructType, overwrite: bool) -> TableWriter:
        raise InputError('the change feed cannot be written to: use .format("anabranch")')


def register(spark: SparkSession) -> None:
    """Adds the formats "anabranch" and "anabranch-changes". Every executor needs this package too."""
    for source in (TableSource, ChangeSource):
        spark.dataSource.register(source)


def _union(frames: dict[str, DataFrame], renamed: dict[str, str], reserved: set[str]) -> DataFrame:
    """A property is put under `table_property` if its name is taken, or it has other types in other tables."""
    typed = {(field.name.lower(), field.dataType) for frame in frames.values() for field in frame.schema}
    clashing = reserved | {name for name, count in Counter(name for name, _ in typed).items() if count > 1}

    def column(table: str, name: str) -> Any:
        alias = renamed.get(name, f"{table}_{name}" if name.lower() in clashing else name)
        return functions.col(quoted(name)).alias(alias)

    parts = [frame.select([column(table, name) for name in frame.columns]) for table, frame in frames.items()]
    return reduce(lambda left, right: left.unionByName(right, allowMissingColumns=True), parts)


def graph_frame(
    spark: SparkSession,
    where: PathName,
    ref: Ref | None = None,
    *,
    edges: Names | None = None,
    branch: str = "main",
    graph: str = "main",
) -> Any:
    """One version as a GraphFrame, or only some types of its edges and the tables at their ends.

    `id`, `src` and `dst` are element ids. Vertices also have `_labels`, edges `_type`, and both their properties.
    """
    graphframes = require("graphframes", "spark")
    register(spark)
    with GraphStore(where, branch=branch, graph=graph, read_only=True) as store:
        pinned = store.resolve(store.head if ref is None else ref)
        info = store.info(pinned)
    tables = edge_tables(info, None if edges is None else _arguments.names(edges))
    nodes = NodeNames(info, None if edges is None else tables)

    def read(table: str, columns: list[str]) -> DataFrame:
        options = {"table": table, "ref": pinned, "branch": branch, "graph": graph, "columns": json.dumps(columns)}
        return spark.read.format("anabranch").options(**options).load(os.fspath(where))

    vertices = {name: read(name, ["_id", "_labels", *table.properties]) for name, table in nodes.declared.items()}
    if nodes.has_schemaless:
        loose = (name for t in info.tables if not t.is_edge and not t.is_declared for name in t.properties)
        vertices[""] = read("", ["_id", "_labels", *dict.fromkeys(loose)])
    links = {
        table.name: read(table.name, ["_src", "_dst", *table.properties]).withColumn("_type", functions.lit(table.name))
        for table in tables
    }
    return graphframes.GraphFrame(
        _union(vertices or {"": spark.createDataFrame([], "_id string")}, {"_id": "id"}, {"id"}),
        _union(
            links or {"": spark.createDataFrame([], "_src string, _dst string")},
            {"_src": "src", "_dst": "dst"},
            {"src", "dst"},
        ),
    )
