"""Opening, reading and writing."""

import datetime
import os
import pickle
import pty
import signal
import subprocess
import sys
import threading

import pandas as pd
import pyarrow as pa
import pytest

import anabranch
from anabranch import GraphStore

ENDLESS = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b UNWIND range(1, 100000) AS c "


def test_create_refuses_a_used_place_and_opening_never_creates(store, tmp_path):
    with pytest.raises(anabranch.StorageError):
        GraphStore.create(tmp_path / "store")
    with pytest.raises(anabranch.StorageError):
        GraphStore(tmp_path / "absent")
    with pytest.raises(anabranch.StorageError):
        anabranch.open(tmp_path / "absent", read_only=True)
    with pytest.raises(anabranch.QueryError):
        GraphStore.create(tmp_path / "absent", "CREATE NODE TABLE T(")
    with pytest.raises(anabranch.RefError):
        GraphStore.create(tmp_path / "absent", branch="a~b")
    with pytest.raises(anabranch.StorageError, match="is a file"):
        anabranch.open(__file__)
    assert not (tmp_path / "absent").exists()
    assert GraphStore.create(tmp_path / "new", "// Nothing yet.", branch="draft").branch_name == "draft"
    assert anabranch.open(tmp_path / "store").head == store.head


@pytest.mark.parametrize("where", ["gs://bucket/prefix", "s3://", "lakefs://repo", ""])
def test_a_place_with_no_backend_is_not_taken_for_a_folder(where, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(anabranch.InputError):
        anabranch.open(where)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["wet cell", "50%", "x~y", "9:30", "graph.db", "\udcff"])
def test_a_local_backend_takes_its_name_literally(name, tmp_path):
    anabranch.open(anabranch.LocalBackend(tmp_path / name)).execute("CREATE ()")
    assert os.listdir(tmp_path) == [name]


def test_a_memory_backend_outlives_its_stores():
    backend = anabranch.MemoryBackend()
    with anabranch.open(backend) as first:
        ref = first.execute("CREATE (:A)").ref
    assert GraphStore(backend).head == ref
    with pytest.raises(anabranch.StorageError, match="closed"):
        first.execute("RETURN 1")


@pytest.mark.parametrize(
    "options",
    [{"threads": 0}, {"threads": -1}, {"memory_limit": "1GB"}, {"chunk_size": 0}, {"compaction_threshold_ratio": -1}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(anabranch.InputError, match=next(iter(options))):
        anabranch.open(**options)


def test_a_read_only_store_refuses_every_write(store, tmp_path, grams):
    reader = GraphStore(tmp_path / "store", read_only=True)
    for write in (
        lambda: reader.delete_nodes("Part", ["bike"]),
        lambda: reader.execute("CREATE ()"),
        lambda: reader.tag("v"),
    ):
        with pytest.raises(anabranch.StorageError, match="read-only"):
            write()
    assert grams(reader) == grams(store)


def test_upserts_keep_clear_replace_and_prune(store):
    def rows():
        return [
            list(row.values()) for row in store.execute("MATCH (p:Part) RETURN p.sku, p.name, p.grams ORDER BY p.sku")
        ]

    store.upsert_nodes("Part", ({"sku": sku, "name": sku.title()} for sku in ("bike", "wheel")))
    store.upsert_nodes("Part", [{"sku": "wheel", "grams": None}])
    assert rows() == [["bike", "Bike", 9000], ["wheel", "Wheel", None]]
    head = store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}], replace=True, prune=True)
    assert rows() == [["bike", None, 1]]
    assert store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}]) == head == store.upsert_nodes("Part", [])


def test_on_missing_settles_absent_ends(store):
    edge = [{"src": "bike", "dst": "bell"}]
    head = store.head
    with pytest.raises(anabranch.ConstraintError, match="bell"):
        store.upsert_edges("CONTAINS", edge)
    assert store.upsert_edges("CONTAINS", edge, on_missing="skip") == head
    store.upsert_edges("CONTAINS", edge, on_missing="create")
    assert sorted(store.out_neighbors("Part", "bike", ("Part", "CONTAINS", "Part"))) == ["bell", "wheel"]
    store.delete_edges("CONTAINS", edge)
    assert store.in_neighbors("Part", "bell", "CONTAINS") == []
    assert store.in_neighbors("Part", "bell", "CONTAINS", "main~1") == ["bike"]


def test_a_data_frame_index_is_a_column_only_if_it_has_a_name(store, grams):
    frame = pd.DataFrame({"sku": ["a", "b", "c"], "grams": [1, None, 3]})
    store.upsert_nodes("Part", frame.iloc[[2, 0, 1]].head(3), prune=True)
    assert grams(store) == {"a": 1, "b": None, "c": 3}
    store.upsert_nodes("Part", frame.set_index("sku").fillna(2))
    assert grams(store) == {"a": 1, "b": 2, "c": 3}
    for keys in (frame["sku"].head(1), frame.iloc[[1]], pa.array(["c"])):
        store.delete_nodes("Part", keys)
    assert grams(store) == {}


def test_files_load_with_their_own_column_names(store, tmp_path, grams):
    (tmp_path / "parts.csv").write_text("code;grams\nbell;30\n")
    (tmp_path / "links.csv").write_text("whole,part\nbike,bell\n")
    store.upsert_nodes_from("Part", tmp_path / "parts.csv", key="code", delimiter=";", message="Bell")
    store.upsert_edges_from("CONTAINS", tmp_path / "links.csv", src="whole", dst="part", prune=True)
    assert grams(store)["bell"] == 30
    assert store.out_neighbors("Part", "bike", "CONTAINS") == ["bell"]
    assert store.snapshots()[-2].message == "Bell"


def test_rejected_rows_are_reported_and_never_pruned(store, tmp_path, grams):
    (tmp_path / "parts.csv").write_text("sku,grams\nbike,heavy\nbell,30\n")
    with pytest.raises(anabranch.InputError, match="pruning would delete"):
        store.upsert_nodes_from("Part", tmp_path / "parts.csv", rejects=tmp_path / "first.csv", prune=True)
    with pytest.warns(anabranch.AnabranchWarning, match="rejects file: 1"):
        store.upsert_nodes_from("Part", tmp_path / "parts.csv", rejects=tmp_path / "second.csv")
    assert grams(store) == {"bike": 9000, "wheel": 800, "bell": 30}


def test_a_key_of_several_columns_is_a_tuple():
    store = anabranch.open()
    start = store.execute("""CREATE NODE TABLE Seat(line STRING, n INT32, PRIMARY KEY (line, n));
                             CREATE REL TABLE NEXT(FROM Seat TO Seat)""").ref
    store.upsert_edges("NEXT", [{"src": ("A", 1), "dst": ("A", 2)}], on_missing="create")
    assert store.out_neighbors("Seat", ("A", 1), "NEXT") == [("A", 2)]
    assert store.changes(start)["edges"]["NEXT"]["added"] == [{"src": ("A", 1), "dst": ("A", 2)}]
    store.delete_nodes("Seat", [("A", 2)])
    assert [change.after for change in store.history("Seat", ("A", 2))] == [{"line": "A", "n": 2}, None]


def test_a_property_group_is_one_commit(store):
    before = store.head
    store.add_property_group(
        "Part", {"price": "DECIMAL(9, 2)", "rank": int, "at": pa.list_(pa.float32(), 2)}, [{"sku": "bike", "rank": 1}]
    )
    assert store.info().tables[0].properties["at"] == "FLOAT[2]"
    assert store.snapshots()[-1].parents == [before]
    assert store.execute("MATCH (p:Part {rank: 1}) RETURN p.sku, p.price") == [{"p.sku": "bike", "p.price": None}]


BAD_CALLS = [
    (lambda s: s.upsert_nodes("Prat", [{"sku": "a"}]), anabranch.SchemaError, "did you mean 'Part'"),
    (lambda s: s.upsert_nodes("CONTAINS", [{"sku": "a"}]), anabranch.SchemaError, "table of edges"),
    (lambda s: s.upsert_nodes("Part", [{"sku": "a", "gram": 1}]), anabranch.Error, "did you mean 'grams'"),
    (lambda s: s.upsert_nodes("Part", [{"grams": 1}]), anabranch.Error, "sku"),
    (lambda s: s.upsert_nodes("Part", {"sku": "a"}), anabranch.InputError, "list of dicts"),
    (lambda s: s.upsert_nodes("Part", ["a"]), anabranch.InputError, "record 1"),
    (lambda s: s.upsert_nodes("Part", [{"sku": object()}]), anabranch.InputError, "record 1, column 'sku'"),
    (lambda s: s.upsert_nodes("Part", pd.DataFrame({"sku": ["a", 1]})), anabranch.InputError, "sku"),
    (lambda s: s.upsert_nodes("Part", [], message=1), anabranch.InputError, "message"),
    (lambda s: s.upsert_edges("CONTAINS", [], on_missing="drop"), anabranch.InputError, "'skip'"),
    (lambda s: s.upsert_edges_from("CONTAIN", __file__), anabranch.SchemaError, "did you mean 'CONTAINS'"),
    (lambda s: s.upsert_nodes_from("Part", "absent.csv"), anabranch.InputError, "absent.csv"),
    (lambda s: s.delete_nodes("Part", "bike"), anabranch.InputError, "in a list"),
    (lambda s: s.out_neighbors("Part", 7, "CONTAINS"), anabranch.InputError, "not a key of Part"),
    (lambda s: s.out_neighbors("Part", "bike", "CONTAIN"), anabranch.SchemaError, "did you mean 'CONTAINS'"),
    (lambda s: s.add_property_group("Part", {"a": "INT64; DROP TABLE CONTAINS"}), anabranch.SchemaError, "'a'"),
    (lambda s: s.add_property_group("Part", {"a": int}, [{"sku": "bell", "a": 1}]), anabranch.ConstraintError, "bell"),
    (lambda s: s.query("CREATE ()"), anabranch.QueryError, "execute"),
    (lambda s: s.execute("CREATE ()", ref="main"), anabranch.QueryError, "no ref"),
    (lambda s: s.execute("CREATE (); RETURN 1 / 0"), anabranch.QueryError, "zero"),
    (lambda s: s.execute("RETURN $a", [1]), anabranch.InputError, "params"),
    (lambda s: s.execute("RETURN 1", ref="mian"), anabranch.RefError, "did you mean 'main'"),
    (lambda s: s.execute("RETURN 1", ref=""), anabranch.RefError, "ref"),
    (lambda s: s.execute("RETURN 1", ref=3), anabranch.RefError, "not a ref"),
    (lambda s: s.execute("RETURN 1", timeout=-1), anabranch.InputError, "timeout"),
    (lambda s: s.execute(ENDLESS + "RETURN sum(a * b % c)", timeout=0.01), anabranch.LimitError, "timeout"),
    (lambda s: s.upsert_nodes("Part", [{"sku": "a", 1: 2}]), anabranch.InputError, "record 1: .* must be text"),
    (lambda s: s.upsert_nodes("Part", [], mesage="a"), TypeError, "did you mean 'message'"),
    (lambda s: s.upsert_nodes_from("Part", "a.csv", delimitter=";"), TypeError, "did you mean 'delimiter'"),
    (lambda s: s.resolve(datetime.date(2000, 1, 1)), anabranch.RefError, "did not exist at 2000-01-01"),
    (lambda s: s.compact(["Prat"]), anabranch.SchemaError, "did you mean 'Part'"),
    (lambda s: s.expire("last week"), anabranch.InputError, "not a time"),
]


@pytest.mark.parametrize(("call", "error", "words"), BAD_CALLS)
def test_bad_input_says_what_is_wrong_and_changes_nothing(store, call, error, words):
    head = store.head
    with pytest.raises(error, match=words):
        call(store)
    assert store.head == head


def test_errors_keep_their_place_through_pickle(store):
    with pytest.raises(anabranch.InputError) as caught:
        store.upsert_nodes("Part", [{"sku": "a"}, {"sku": "b", "grams": "heavy"}])
    error = pickle.loads(pickle.dumps(caught.value))
    assert (type(error), error.file, error.line, error.column, error.value) == (
        anabranch.InputError,
        None,
        2,
        "grams",
        "heavy",
    )
    with pytest.raises(anabranch.QueryError, match=r"\^") as caught:
        store.execute("MATCH (p)\nRETURN q")
    assert (caught.value.line, caught.value.column, caught.value.code) == (2, 8, "UndefinedVariable")


def test_execute_gives_rows_with_their_commit_and_counts(store):
    before = store.head
    result = store.execute("CREATE (:A {x: 1}); CREATE (b:B) RETURN labels(b) AS labels", message="Two")
    assert (result, result.columns, result.ref) == ([{"labels": ["B"]}], ["labels"], store.head)
    assert (result.stats["nodes_created"], result.stats["edges_created"]) == (2, 0)
    assert store.snapshots()[-1].parents == [before]
    assert pickle.loads(pickle.dumps(result)).stats == result.stats
    assert store.execute("RETURN 1", ref=before).ref == before


@pytest.mark.parametrize("call", ["execute", "query"])
def test_a_warning_points_at_the_caller(store, call):
    with pytest.warns(anabranch.AnabranchWarning, match="did you mean 'Part'") as caught:
        getattr(store, call)("MATCH (p:Prat) RETURN p")
    assert caught[0].filename == __file__


def test_explain_never_commits(store):
    head = store.head
    assert "Part" in store.explain("MATCH (p:Part) SET p.grams = $g", {"g": 1}, profile=True)
    assert store.head == head


def test_a_stream_runs_only_a_little_ahead():
    store = anabranch.open(memory_limit=64 << 20)
    reader = store.stream(ENDLESS + "RETURN 1 AS one")
    assert reader.schema == pa.schema({"one": pa.int64()})
    assert all(reader.read_next_batch().num_rows for _ in range(100))
    del reader
    with pytest.raises(anabranch.LimitError, match="memory_limit"):
        store.query(ENDLESS + "RETURN 1 AS one")


def test_a_stream_keeps_its_version_and_its_errors(store):
    reader = store.stream("MATCH (p:Part) RETURN p.sku ORDER BY p.sku")
    store.delete_nodes("Part", ["bike"])
    assert reader.read_all().column(0).to_pylist() == ["bike", "wheel"]
    with pytest.raises(anabranch.QueryError, match="zero"):
        store.stream("UNWIND range(1, 100000) AS n WITH n WHERE 1 / (n - 90000) < 5 RETURN 1").read_all()
    assert store.stream("MATCH (p:Part {sku: 'none'}) RETURN p.grams").read_all().schema.types == [pa.int64()]


@pytest.fixture
def ctrl_c_raises():
    """A shell starts a background job with SIGINT ignored, and Python leaves it so."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c_raises")
@pytest.mark.parametrize("call", ["execute", "query", "stream"])
def test_ctrl_c_stops_a_call_that_has_released_the_gil(store, call):
    # The timer is a Python thread, so it fires only if the call lets it run.
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        getattr(store, call)(ENDLESS + "RETURN sum(a * b % c)", timeout=60)
    assert store.execute("RETURN 1 AS one") == [{"one": 1}]


def test_a_point_query_needs_no_pyarrow_and_a_program_may_exit_with_work_open():
    program = f"""
import sys, anabranch
store = anabranch.open()
assert store.execute("RETURN $x AS x", {{"x": 1}}) == [{{"x": 1}}] and "pyarrow" not in sys.modules
store.execute("BEGIN")
reader = store.stream("{ENDLESS} RETURN 1", ref="main")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_long_load_shows_progress_on_a_terminal():
    program = """
import time, anabranch, pyarrow as pa
def batches():
    for start in range(8):
        time.sleep(0.1)
        yield pa.record_batch({"id": [start]})
store = anabranch.open()
store.execute("CREATE NODE TABLE T(id INT64 PRIMARY KEY)")
store.upsert_nodes("T", pa.RecordBatchReader.from_batches(pa.schema({"id": pa.int64()}), batches()))
"""
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", program], stderr=theirs, check=True, timeout=60)
    os.write(theirs, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(ours, 65536)
    os.close(ours)
    os.close(theirs)
    assert b": " in shown
    assert shown.endswith(b"\r\x1b[Kend")
