"""Spark's jobs are slow to start, so each test checks several things."""

import datetime
import decimal
import os
import runpy
import uuid

import networkx as nx
import pyarrow as pa
import pytest
from command_line import ROOT, SHARED_DATA, needs_shared_data

import anabranch

SCHEMA = """
    CREATE NODE TABLE Town(id INT64 PRIMARY KEY, name STRING);
    CREATE REL TABLE ROAD(FROM Town TO Town, km DOUBLE);
"""


@pytest.fixture
def where(tmp_path):
    return str(tmp_path / "roads")


@pytest.fixture
def roads(where):
    """Several chunks, and an overlay that adds, changes and deletes."""
    with anabranch.GraphStore.create(where, SCHEMA, chunk_size=8, graph="map") as store:
        store.upsert_nodes("Town", [{"id": i, "name": f"t{i}"} for i in range(30)])
        store.upsert_edges("ROAD", [{"src": i % 30, "dst": i // 3, "km": i / 2} for i in range(90)])
        store.compact()
        store.delete_nodes("Town", [3, 17])
        store.upsert_edges("ROAD", [{"src": 0, "dst": 0, "km": None}, {"src": 40, "dst": 1}], on_missing="create")
        yield store


def rows(found):
    return sorted((tuple(row.values() if isinstance(row, dict) else row) for row in found), key=repr)


def test_executors_read_one_pinned_version(spark, roads, where):
    expected = rows(roads.execute("MATCH (a)-[r:ROAD]->(b) RETURN a.id, b.id, r.km"))
    frame = spark.read.format("anabranch").options(table="ROAD", graph="map").load(where)
    roads.delete_nodes("Town", range(20))
    roads.compact()

    found = frame.selectExpr(
        "*", "spark_partition_id()", "reflect('java.lang.System', 'getProperty', 'user.dir')"
    ).collect()
    assert rows(row[:3] for row in found) == expected
    assert len({row[3] for row in found}) == 4
    assert os.getcwd() not in {row[4] for row in found}
    assert spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() == 3


def test_a_write_is_one_commit_even_if_a_task_is_tried_twice(spark, roads, where):
    def fail_once(batches):
        from pyspark import TaskContext

        for batch in batches:
            if TaskContext.get().attemptNumber() == 0 and TaskContext.get().partitionId() == 0:
                yield pa.record_batch({"id": [-1], "name": ["from a failed attempt"]})
                raise OSError("try again")
            yield batch

    before = roads.head
    towns = spark.range(25, 35, numPartitions=2).selectExpr("id", "concat('new', id) AS name")
    writer = towns.mapInArrow(fail_once, towns.schema).write.format("anabranch").mode("overwrite")
    writer.options(table="Town", graph="map", message="From Spark").save(where)

    assert rows(roads.execute("MATCH (t:Town) RETURN t.id, t.name")) == [(i, f"new{i}") for i in range(25, 35)]
    assert (roads.snapshots()[-1].parents, roads.snapshots()[-1].message) == ([before], "From Spark")
    assert not [name for name in os.listdir(where) if name.startswith("_spark")]


def test_a_failed_write_leaves_no_commit(spark, roads, where):
    before = roads.head
    for km, dst, message in [
        ("IF(id = 9, raise_error('no such road'), 1.0D)", 1, "no such road"),
        ("1.0D", 999, "999"),
    ]:
        edges = spark.range(4, 10, numPartitions=2).selectExpr("id AS src", f"{dst} AS dst", f"{km} AS km")
        with pytest.raises(Exception, match=message):
            edges.write.format("anabranch").mode("append").options(table="ROAD", graph="map").save(where)
        assert roads.head == before
    roads.verify()


def test_a_stream_resumes_from_its_checkpoint(spark, roads, where, tmp_path):
    def run():
        seen = []
        feed = spark.readStream.format("anabranch-changes").options(table="Town", graph="map").load(where)
        writer = feed.drop("_commit_time").writeStream.option("checkpointLocation", str(tmp_path / "checkpoint"))
        writer.foreachBatch(lambda batch, _: seen.extend(batch.collect())).trigger(once=True).start().awaitTermination()
        return rows(seen)

    assert run() == rows(roads.execute("MATCH (t:Town) RETURN t.id, t.name, 'added', $ref", {"ref": roads.head}))
    first = roads.upsert_nodes("Town", [{"id": 1, "name": "one"}, {"id": 50}])
    roads.upsert_edges("ROAD", [{"src": 50, "dst": 1}])
    second = roads.delete_nodes("Town", [50])
    changes = [(1, "t1", "before", first), (1, "one", "after", first), (50, None, "added", first)]
    assert run() == rows([*changes, (50, None, "removed", second)])


@needs_shared_data
def test_the_pagerank_example(spark, where):
    if not spark.conf.get("spark.jars.packages", ""):
        pytest.skip("the GraphFrames JAR cannot be downloaded")
    data, releases = SHARED_DATA / "air-routes", ("2020-02-01", "2021-08-31")
    store = anabranch.GraphStore.create(where, (data / "schema.cypher").read_text())
    for day in releases:
        store.upsert_nodes_from("Airport", data / day / "airports.csv", prune=True)
        store.tag(day, store.upsert_edges_from("ROUTE", data / day / "routes.csv", prune=True))

    example = runpy.run_path(str(ROOT / "examples" / "air-routes" / "pagerank.py"))
    example["rank_releases"](spark, where, releases, iterations=3)

    assert store.head == store.resolve(releases[1])
    for day, ref in zip(releases, ("ranks~2", "ranks"), strict=True):
        graph = store.to_networkx(day)
        expected = dict.fromkeys(graph, 1.0)
        for _ in range(3):
            shares = {node: rank / max(graph.out_degree(node), 1) for node, rank in expected.items()}
            expected = {node: 0.15 + 0.85 * sum(map(shares.get, graph.predecessors(node))) for node in graph}
        scale = len(graph) / sum(expected.values())
        ranks = nx.get_node_attributes(store.to_networkx(ref), "rank")
        assert ranks == pytest.approx({node: rank * scale for node, rank in expected.items()})


# The rest call the source as Spark does, but without it.


def read(source):
    from pyspark.sql.pandas.types import to_arrow_schema

    schema = source.schema()
    reader = source.reader(schema)
    return pa.Table.from_batches(
        [b for part in reader.partitions() for b in reader.read(part)], to_arrow_schema(schema, timezone="UTC")
    )


def write(source, table, overwrite=False):
    from pyspark.sql.pandas.types import from_arrow_schema

    writer = source.writer(from_arrow_schema(table.schema, prefer_timestamp_ntz=True), overwrite)
    writer.commit([writer.write(iter(table.to_batches()))])


def test_every_type_goes_out_and_comes_back(where):
    values = {
        "UINT8": 255,
        "UINT64": 2**64 - 1,
        "FLOAT": 0.5,
        "DECIMAL(9, 2)": decimal.Decimal("1.25"),
        "BLOB": b"\xff",
        "UUID": uuid.UUID(int=7),
        "DATE": datetime.date(1, 1, 1),
        "TIME": datetime.time(1, 2, 3, 4),
        "TIMESTAMP": datetime.datetime(2020, 1, 2, 3),
        "TIMESTAMP_TZ": datetime.datetime(2020, 1, 2, 3, tzinfo=datetime.UTC),
        "INTERVAL": anabranch.Duration(months=1, days=-2, seconds=-10, nanoseconds=1),
        "FLOAT[2]": [1.0, 2.0],
        "STRUCT(ids UUID[], n UINT16)": {"ids": [uuid.UUID(int=1), None], "n": 1},
    }
    columns = ", ".join(f"c{i} {kind}" for i, kind in enumerate(values))
    store = anabranch.GraphStore.create(where, f"CREATE NODE TABLE T(id INT64 PRIMARY KEY, {columns})")
    full = store.upsert_nodes("T", [{"id": 0}, {"id": 1} | {f"c{i}": v for i, v in enumerate(values.values())}])
    source = anabranch.spark.TableSource({"path": where, "table": "T"})
    table = read(source)
    write(source, table.slice(0, 0), overwrite=True)
    assert store.info().tables[0].rows == 0
    write(source, table)
    assert not store.diff(full)


def test_schemaless_partitions_agree_on_their_types_and_have_a_feed(where):
    store = anabranch.GraphStore.create(where, chunk_size=2)
    empty = store.head
    store.execute("UNWIND [1, 2, 'a', 'b', null, null] AS v CREATE (:Note:Aside {v: v})")
    expected = {"1", "2", '"a"', '"b"', None}
    assert set(read(anabranch.spark.TableSource({"path": where, "table": "Note"}))["v"].to_pylist()) == expected
    feed = read(anabranch.spark.ChangeSource({"path": where, "table": "Note", "from_ref": empty}))
    assert (feed.num_rows, set(feed["v"].to_pylist())) == (6, expected)


def test_a_feed_crosses_merges_and_stops_at_a_rename(roads, where):
    options = {"path": where, "table": "Town", "graph": "map"}
    side = roads.branch("side")
    start = roads.upsert_nodes("Town", [{"id": 60}])
    side.upsert_nodes("Town", [{"id": 61}])
    side.merge_branch("main")
    assert roads.merge_branch("side").fast_forward
    assert read(anabranch.spark.ChangeSource(options | {"from_ref": start}))["id"].to_pylist() == [61]
    start = roads.head
    roads.upsert_nodes("Town", [{"id": 62, "name": "old"}])
    roads.execute("ALTER TABLE Town RENAME name TO title")
    with pytest.raises(anabranch.SchemaError, match="title"):
        read(anabranch.spark.ChangeSource(options | {"from_ref": start}))


def test_wrong_options_are_named_and_a_key_creates_a_table(roads, where):
    options = {"path": where, "table": "Town", "graph": "map"}
    towns = pa.table({"id": [1]})
    for wrong, message in [({"brnch": "x"}, "'branch'"), ({"table": "Twn"}, "'Town'"), ({"ref": "main"}, "head")]:
        with pytest.raises(anabranch.Error, match=message):
            write(anabranch.spark.TableSource(options | wrong), towns)
    write(anabranch.spark.TableSource(options | {"table": "City", "key": "id"}), towns)
    assert roads.scan("City").read_all().to_pylist() == [{"id": 1}]
