import os
import subprocess
import sys

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import anabranch

MIXED = """
    CREATE NODE TABLE Person(name STRING PRIMARY KEY, born DATE);
    CREATE NODE TABLE `Odd``Town`(land STRING, no INT64, PRIMARY KEY (land, no));
    CREATE REL TABLE VISITED(FROM Person TO `Odd``Town`, FROM Person TO Person, nights INT64, MULTI);
"""
EVERYTHING = (
    "MATCH (a) OPTIONAL MATCH (a)-[e]->(b) RETURN labels(a), properties(a), type(e), properties(e), properties(b)"
)


@pytest.fixture
def mixed():
    """Declared and schemaless data, parallel edges, a key of two parts and a further label."""
    store = anabranch.open()
    store.execute(MIXED)
    store.execute("""
        CREATE (a:Person:Chief {name: 'Ada', born: date('1815-12-10')}), (b:Person {name: 'Bo'}),
               (t:`Odd``Town` {land: 'no', no: 1}), (n:Note {v: 1}), (m {v: 'one', list: [1, 'a']}),
               (a)-[:VISITED {nights: 2}]->(t), (a)-[:VISITED {nights: 3}]->(t), (b)-[:VISITED {nights: 1}]->(b),
               (n)-[:ABOUT {v: 1.5}]->(t), (n)-[:ABOUT]->(m), (n)-[:ABOUT]->(m)
    """)
    return store


def contents(store):
    return sorted(
        repr([sorted(v.items()) if isinstance(v, dict) else v for v in row.values()])
        for row in store.execute(EVERYTHING)
    )


def test_each_library_takes_a_version_and_gives_it_back(store):
    store.upsert_nodes("Part", [{"sku": "bell", "name": "Bell", "grams": 2**60 + 1}, {"sku": "air"}])
    full = store.head
    store.delete_nodes("Part", ["bell", "air"])
    for convert in (
        lambda rows: rows.read_pandas(types_mapper=pd.ArrowDtype),
        pl.DataFrame,
        lambda rows: pl.DataFrame(rows).lazy(),
        lambda rows: duckdb.connect().from_arrow(rows.read_all()),
        anabranch.to_numpy,
    ):
        with store.branch("copy") as copy:
            copy.upsert_nodes("Part", convert(store.scan("Part", full)))
            assert not copy.diff(full)
        store.delete_branch("copy")


def test_numpy_vectors_are_matrices_and_nulls_are_masked():
    store = anabranch.open()
    store.execute("CREATE NODE TABLE Doc(id INT64 PRIMARY KEY, v FLOAT[3], n INT32)")
    vectors = np.arange(6, dtype="float32").reshape(3, 2).T
    store.upsert_nodes("Doc", {"id": range(2), "v": vectors})
    store.upsert_nodes("Doc", np.array([(1, 7), (2, 8)], dtype=[("id", "i8"), ("n", ">i4")]))

    arrays = anabranch.to_numpy(store.query("MATCH (d:Doc) RETURN d.v AS v, d.n AS n ORDER BY d.id"))
    assert arrays["v"].dtype == "float32"
    assert arrays["v"].tolist() == [*vectors.tolist(), [None] * 3]
    assert arrays["n"].tolist() == [None, 7, 8]
    for bad, message in [(vectors, "need names"), ({"id": np.arange(3), "v": vectors}, "one length")]:
        with pytest.raises(anabranch.InputError, match=message):
            store.upsert_nodes("Doc", bad)


def test_partitions_cover_a_scan_before_and_after_a_compaction():
    store = anabranch.open(chunk_size=4)
    store.execute("CREATE NODE TABLE N(id INT64 PRIMARY KEY); CREATE REL TABLE E(FROM N TO N, w INT64)")
    store.upsert_nodes("N", {"id": np.arange(40)})
    store.upsert_edges("E", {"src": np.arange(120) % 40, "dst": np.arange(120) // 3, "w": np.arange(120)})
    store.compact()
    store.delete_nodes("N", range(27))
    store.upsert_edges("E", [{"src": 39, "dst": 30, "w": -1}])
    for table, cypher in [("N", "MATCH (n) RETURN n.id"), ("E", "MATCH (a)-[e]->(b) RETURN a.id, b.id, e.w")]:
        expected = sorted(tuple(row.values()) for row in store.execute(cypher))
        first, *others = store.partitions(table)
        assert len(others) >= 3
        assert len(store.partitions(table, at_most=2)) == 2
        rows = store.scan(table, partition=first).read_all().to_pylist()
        store.compact()
        rows += [row for part in others for row in store.scan(table, partition=part).read_all().to_pylist()]
        assert sorted(tuple(row.values()) for row in rows) == expected


def test_a_scan_takes_labels_and_types_and_suggests_names(mixed):
    assert mixed.scan("Note", columns=["_labels", "v"]).read_all().to_pylist() == [{"_labels": ["Note"], "v": 1}]
    assert mixed.scan("").read_all().num_rows == 2
    assert mixed.scan("ABOUT").read_all().num_rows == 3
    assert mixed.scan("VISITED").schema.names == ["src", "dst", "src_table", "dst_table", "_id", "nights"]
    with pytest.raises(anabranch.SchemaError, match="did you mean 'born'"):
        mixed.scan("Person", columns=["bron"])
    with pytest.raises(anabranch.SchemaError, match="did you mean 'Person'"):
        mixed.scan("Persn")


@pytest.mark.filterwarnings("error")
def test_networkx_carries_a_whole_version_to_another_store(mixed):
    graph = mixed.to_networkx()
    assert graph.number_of_edges(("Person", "Ada"), ("Odd`Town", ("no", 1))) == 2
    other = anabranch.open()
    other.create_graph("copy")
    other.execute(MIXED, graph="copy")
    before = len(other.snapshots())
    other.from_networkx(graph, graph="copy")
    assert len(other.snapshots()) == before + 1
    assert contents(other.graph("copy")) == contents(mixed)
    assert len(other.to_networkx(graph="copy")) == 5

    head = mixed.head
    assert mixed.from_networkx(graph) == head
    (note,) = (node for node, labels in graph.nodes(data="_labels") if labels == ["Note"])
    graph.nodes[note]["rank"] = 0.5
    mixed.from_networkx(graph)
    assert mixed.execute("MATCH (n:Note) RETURN n.rank") == [{"n.rank": 0.5}]


def test_a_plain_networkx_graph_goes_into_declared_tables_or_none(store):
    old = store.head
    store.from_networkx(nx.DiGraph([("wheel", "spoke", {"quantity": 32})]), label="Part", edge_type="CONTAINS")
    assert nx.shortest_path(store.to_networkx(), "bike", "spoke") == ["bike", "wheel", "spoke"]
    assert list(store.to_networkx(old, create_using=nx.Graph).edges(data="quantity")) == [("bike", "wheel", 2)]

    head = store.head
    with pytest.raises(anabranch.Error, match="colour"):
        store.from_networkx(nx.DiGraph([("a", "b", {"colour": 1})]), label="Part", edge_type="CONTAINS")
    assert store.head == head

    karate = nx.karate_club_graph()
    store.from_networkx(karate, label="Member", edge_type="KNOWS")
    found = store.execute("MATCH (a:Member)-[e:KNOWS]->(b) RETURN a.id, b.id, e.weight")
    assert sorted(tuple(row.values()) for row in found) == sorted(karate.edges(data="weight"))


@pytest.mark.parametrize(("edges", "weight"), [(None, None), ("VISITED", "nights"), (["ABOUT"], None)])
def test_the_matrix_is_the_one_that_networkx_makes(mixed, edges, weight):
    old = mixed.head
    mixed.execute("MATCH (p:Person {name: 'Bo'}) DETACH DELETE p")
    matrix, nodes = mixed.to_scipy(edges, old, weight=weight)
    graph = mixed.to_networkx(old, edges=edges)
    assert set(nodes) == set(graph)
    assert matrix.nnz
    assert (matrix != nx.to_scipy_sparse_array(graph, nodes, weight=weight)).nnz == 0


def test_a_matrix_refuses_missing_weights_and_unknown_types(mixed):
    with pytest.raises(anabranch.InputError, match="2 edges of ABOUT"):
        mixed.to_scipy("ABOUT", weight="v")
    with pytest.raises(anabranch.SchemaError, match="did you mean 'ABOUT'"):
        mixed.to_scipy("ABOT")
    assert anabranch.open().to_scipy().matrix.shape == (0, 0)


def test_the_extras_are_optional():
    script = """
import sys
sys.modules.update(dict.fromkeys(["networkx", "numpy", "pandas", "polars", "pyspark", "scipy"]))
import anabranch
store = anabranch.open()
assert store.stream("RETURN 1").read_all().num_rows == 1
for call in (store.to_networkx, store.to_scipy, lambda: anabranch.spark):
    try:
        call()
    except ImportError as error:
        print(str(error).split()[-1])
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["'anabranch[networkx]'", "'anabranch[scipy]'", "'anabranch[spark]'"]


def test_closing_a_stream_stops_its_query():
    store = anabranch.open(threads=1)
    threads = set(os.listdir("/proc/self/task"))
    endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a"
    with store.stream(endless) as reader:
        assert isinstance(reader, pa.RecordBatchReader)
        started = set(os.listdir("/proc/self/task")) - threads
        assert reader.read_next_batch().num_rows
    assert started - set(os.listdir("/proc/self/task"))
    with pytest.raises(anabranch.InputError, match="closed"):
        reader.read_all()
