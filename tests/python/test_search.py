"""Vector, text and hybrid search."""

import datetime as dt
import json
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_line import ROOT, Cli

import anabranch

DOCS = "CREATE NODE TABLE Doc(id INT64 PRIMARY KEY, year INT64, body STRING, v FLOAT[2]);"
TEXTS = ["Crème brûlée, running late", "the RUNNER runs", "late running trains", "東京タワー", None]


@pytest.fixture
def docs(tmp_path):
    store = anabranch.GraphStore.create(tmp_path / "store", DOCS + "CREATE REL TABLE CITES(FROM Doc TO Doc)")
    vectors = [[1, 0], [3, 3], [0, 2], [-1, 0], None]
    rows = zip(TEXTS, vectors, strict=True)
    store.upsert_nodes("Doc", [{"id": i, "year": 2000 + i, "body": t, "v": v} for i, (t, v) in enumerate(rows)])
    store.upsert_edges("CITES", [{"src": 0, "dst": 3}])
    store.create_vector_index("Doc", "v")
    store.create_text_index("Doc", "body", "english")
    return store


def ids(hits):
    return hits["id"].to_pylist()


def as_column(vectors):
    return pa.FixedSizeListArray.from_arrays(vectors.ravel(), vectors.shape[1])


def best(vectors, rows, query, metric):
    chosen = vectors[rows]
    if metric == "l2":
        return rows[np.argsort(np.linalg.norm(chosen - query, axis=1))[:10]]
    return rows[np.argsort(-(chosen @ query) / (np.linalg.norm(chosen, axis=1) if metric == "cosine" else 1))[:10]]


@pytest.mark.parametrize("metric", ["cosine", "l2", "dot"])
def test_recall_holds_on_the_head_in_the_past_after_deletes_and_under_a_filter(metric, tmp_path):
    rng, count = np.random.default_rng(1), 12_000
    vectors, queries = rng.normal(size=(count, 16)).astype("f4"), rng.normal(size=(40, 16)).astype("f4")
    everything = np.arange(count)
    store = anabranch.GraphStore.create(tmp_path / "s", "CREATE NODE TABLE P(id INT64 PRIMARY KEY, v FLOAT[16])")
    store.upsert_nodes("P", pa.table({"id": everything, "v": as_column(vectors)}))
    store.create_vector_index("P", "v", metric)
    store.compact()

    def recall(vectors, rows, **options):
        found = [ids(store.vector_search("P", "v", query, **options)) for query in queries]
        assert all(len(each) == 10 and set(each) <= set(rows) for each in found)
        exact = [best(vectors, rows, query, metric) for query in queries]
        return np.mean([len(set(one) & set(other)) / 10 for one, other in zip(found, exact, strict=True)])

    assert recall(vectors, everything) >= 0.95
    assert recall(vectors, everything, exact=True) == 1
    assert recall(vectors, everything, ef=10) < 1, "the graph is not in use"
    for step in (2, 100):
        assert recall(vectors, everything[::step], where="n.id % $step = 0", params={"step": step}) >= 0.95

    old, moved = store.head, vectors.copy()
    moved[:1000] = rng.normal(size=(1000, 16))
    store.upsert_nodes("P", pa.table({"id": everything[:1000], "v": as_column(moved[:1000])}))
    assert recall(moved, everything) >= 0.95
    store.compact()
    assert recall(moved, everything) >= 0.95
    store.execute("MATCH (p:P) WHERE p.id % 10 > 0 DELETE p")
    assert recall(moved, everything[::10]) >= 0.95
    store.compact()
    store = anabranch.GraphStore(tmp_path / "s")
    assert recall(moved, everything[::10]) >= 0.95
    assert recall(vectors, everything, ref=old) >= 0.95
    store.verify()


def test_reopening_reads_the_stored_graph_and_a_small_commit_writes_none(tmp_path):
    vectors = np.random.default_rng(2).normal(size=(3000, 2)).astype("f4")
    store = anabranch.GraphStore.create(tmp_path / "s", DOCS)
    store.upsert_nodes("Doc", pa.table({"id": range(3000), "v": as_column(vectors)}))
    store.compact()
    store.create_vector_index("Doc", "v", "l2")
    files = set((tmp_path / "s" / "chunks").iterdir())
    store.upsert_nodes("Doc", [{"id": -1, "v": [50, 50]}])
    assert ids(anabranch.GraphStore(tmp_path / "s").vector_search("Doc", "v", [49, 49], 1)) == [-1]
    assert set((tmp_path / "s" / "chunks").iterdir()) == files

    (links,) = (path for path in files if "links" in pq.read_schema(path).names)
    links.unlink()
    with pytest.raises(anabranch.CorruptionError, match=links.name):
        anabranch.GraphStore(tmp_path / "s").vector_search("Doc", "v", [0, 0], 1)


def test_hits_are_the_columns_and_a_score_and_a_vector_may_come_later(docs):
    hits = docs.vector_search("Doc", "v", [2, 0])
    assert hits.column_names == ["id", "year", "body", "v", "_score"]
    assert ids(hits) == [0, 1, 2, 3]
    assert hits["_score"].to_pylist() == pytest.approx([1, 0.5**0.5, 0, -1])
    docs.upsert_nodes("Doc", [{"id": 4, "v": [5, 1]}])
    assert ids(docs.vector_search("Doc", "v", np.array([2, 0]), 2)) == [0, 4]
    assert ids(docs.vector_search("Doc", "v", [2, 0], where={"year": 2003})) == [3]
    assert docs.vector_search("Doc", "v", [2, 0], 0).schema == hits.schema


@pytest.mark.parametrize("vector", [[1], [1, 2, 3], [float("nan"), 1], [float("inf"), 1], [1, None], ["a", "b"]])
def test_what_is_no_vector_is_refused_on_every_way_in(docs, vector):
    docs.execute("CREATE (:Note {v: [1.0, 2.0]})")
    head = docs.create_vector_index("Note", "v")
    for attempt in (
        lambda: docs.upsert_nodes("Doc", [{"id": 9, "v": vector}]),
        lambda: docs.execute("MATCH (d:Doc {id: 1}) SET d.v = $v", {"v": vector}),
        lambda: docs.execute("CREATE (:Note {v: $v})", {"v": vector}),
        lambda: docs.execute("CREATE (n {v: $v}) SET n:Note", {"v": vector}),
        lambda: docs.vector_search("Doc", "v", vector),
    ):
        with pytest.raises((anabranch.InputError, anabranch.ConstraintError)):
            attempt()
    assert docs.head == head


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CREME brulee", [0]),
        ("run", [0, 1, 2]),
        ('"running late"', [0]),
        ('"late runs" creme', [2]),
        ('"東京"', [3]),
        ('trains" AND (NOT *:~[\\', [2]),
        ("", []),
        ('\0""\ud800', []),
    ],
)
def test_text_is_folded_and_stemmed_and_never_a_syntax_error(docs, text, expected):
    for _ in range(2):
        assert sorted(ids(docs.text_search("Doc", "body", text))) == expected
        docs.compact()


def test_hybrid_search_fuses_the_ranks(docs):
    hits = docs.hybrid_search("Doc", "v", [1, 0], "body", "trains", 2)
    assert ids(hits) == [2, 0]
    assert hits["_score"].to_pylist() == pytest.approx([1 / 63 + 1 / 61, 1 / 61])


@pytest.mark.parametrize(
    "call",
    [
        "anabranch.vectorSearch('Doc', 'v', [1, 0], 1)",
        "anabranch.textSearch('Doc', 'body', 'creme')",
        "anabranch.hybridSearch('Doc', 'v', [1, 0], 'body', 'creme', 1)",
        "db.index.vector.queryNodes('Doc_v_vector', 1, [1, 0])",
        "db.index.fulltext.queryNodes('Doc_body_fulltext', 'creme')",
    ],
)
def test_the_nodes_of_a_procedure_feed_a_match_at_any_version(docs, call):
    query = f"CALL {call} YIELD node, score MATCH (node)-[:CITES]->(cited) RETURN node.id AS id, cited.id AS cited"
    before = docs.head
    docs.delete_nodes("Doc", [0])
    assert docs.execute(query) == []
    assert docs.execute(query, ref=before) == [{"id": 0, "cited": 3}]


def test_a_transaction_finds_what_it_wrote(docs):
    with docs.transaction() as tx:
        tx.upsert_nodes("Doc", [{"id": 7, "body": "zebra", "v": [0, -1]}])
        assert ids(tx.hybrid_search("Doc", "v", [0, -1], "body", "zebras", 1)) == [7]
        assert ids(docs.text_search("Doc", "body", "zebra")) == []


def test_a_missing_index_is_named(docs):
    with pytest.raises(anabranch.SchemaError, match=r"Doc\.body"):
        docs.text_search("Doc", "bodi", "x")
    with pytest.raises(anabranch.SchemaError, match="create_vector_index"):
        docs.vector_search("Doc", "v", [1, 0], ref="main~2")
    with pytest.raises(anabranch.SchemaError, match="Doc"):
        docs.create_text_index("Docs", "body")
    assert docs.create_vector_index("Doc", "v") == docs.resolve("main")


def test_an_expired_word_is_in_no_index(docs, tmp_path):
    def holds_it():
        return any("train" in str(pq.read_table(path).to_pydict()) for path in (tmp_path / "store/chunks").iterdir())

    docs.compact()
    docs.delete_nodes("Doc", [2])
    assert holds_it()
    docs.expire(dt.datetime.now(dt.UTC))
    assert not holds_it()
    assert sorted(ids(docs.text_search("Doc", "body", "run"))) == [0, 1]


def test_from_the_command_line(docs, tmp_path):
    cli = Cli(tmp_path)
    cli.write("query.json", json.dumps([0, 1]))

    def found(*words):
        return [row["id"] for row in cli.json("search", "Doc", *words)]

    assert found("--vector", "v=@query.json", "-k", "2") == [2, 1]
    assert found("--text", "body=running", "--where", "n.year > $y", "--param", "y=2001") == [2]
    assert found("--vector", "v=[1,0]", "--text", "body=trains", "-k", "1") == [2]
    assert "--vector" in cli.fails("search", "Doc", status=2)


def test_the_graphrag_example_embeds_only_what_changed(tmp_path):
    hub = pytest.importorskip("huggingface_hub")
    try:
        hub.hf_hub_download("Xenova/all-MiniLM-L6-v2", "onnx/model.onnx")
    except OSError as error:
        pytest.skip(f"the model cannot be downloaded: {error}")
    status, out, message = Cli(tmp_path).run(sys.executable, ROOT / "examples/graphrag/keep_current.py", "store")
    assert status == 0, message
    assert out.splitlines()[1:] == [
        "Embedding: Punctures, Sealant",
        "main: Fix a flat tubeless tyre with a plug, and pump the air back in. See also: Sealant",
        "first-edition: Mend a flat tyre by patching the inner tube. See also: Patch kits",
    ]
