"""What holds in every kind of place, and what is special to one file."""

import datetime
import multiprocessing
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import anabranch

JARS = "CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, label STRING)"
BUILT_TESTS = Path(anabranch.__file__).parents[2] / "tests"

RACER = """
import sys, anabranch
store = anabranch.open(sys.argv[1])
for step in range(6):
    store.execute("MERGE (c:Counter) SET c.n = coalesce(c.n, 0) + 1 CREATE (:Step {by: $by})", {"by": sys.argv[2]})
"""


def ids(store):
    return [row["id"] for row in store.execute("MATCH (j:Jar) RETURN j.id AS id ORDER BY id")]


@pytest.mark.parametrize(
    ("where", "program", "tests"),
    [(where, "backend_test", "*Contract.*/Given") for where in ("s3", "lakefs")]
    + [(where, "store_test", "Model.*") for where in ("sqlite", "s3", "lakefs")],
    indirect=["where"],
)
def test_the_suites_of_the_other_backends_pass(where, program, tests):
    if not (BUILT_TESTS / program).exists():
        pytest.skip("the C++ tests have not been built beside this package")
    env = os.environ | {"ANABRANCH_TEST_PLACE": where}
    done = subprocess.run(
        [BUILT_TESTS / program, f"--gtest_filter={tests}"], env=env, capture_output=True, text=True, timeout=3600
    )
    assert done.returncode == 0 and "[       OK ]" in done.stdout, done.stdout + done.stderr


def test_racing_processes_create_one_store_and_lose_no_write(where):
    racers = [subprocess.Popen([sys.executable, "-c", RACER, where, name]) for name in "abc"]
    assert [racer.wait(300) for racer in racers] == [0, 0, 0]
    store = anabranch.GraphStore(where)
    assert store.execute("MATCH (c:Counter) RETURN c.n") == [{"c.n": 18}]
    assert store.execute("MATCH (s:Step) WITH s.by AS by, count(*) AS n RETURN collect(n) AS all") == [
        {"all": [6, 6, 6]}
    ]
    assert store.verify().commits == 19


def test_an_empty_place_is_no_store_and_a_store_is_not_created_twice(where):
    with pytest.raises(anabranch.StorageError, match="there is no store"):
        anabranch.GraphStore(where)
    anabranch.GraphStore.create(where)
    with pytest.raises(anabranch.StorageError, match="already holds a store"):
        anabranch.GraphStore.create(where)


def test_a_handle_that_slept_through_an_expiry_goes_on(where):
    store = anabranch.GraphStore.create(where, JARS)
    store.upsert_nodes("Jar", [{"id": 1}, {"id": 2}])
    store.compact()
    sleeper = anabranch.GraphStore(where)
    store.delete_nodes("Jar", [1])
    store.expire(datetime.timedelta(0))
    sleeper.upsert_nodes("Jar", [{"id": 3}])
    assert ids(sleeper) == ids(anabranch.GraphStore(where)) == [2, 3]
    store.verify()


def test_a_folder_loads_no_library_for_another_kind_of_place(tmp_path):
    script = (
        "import sys, anabranch; anabranch.open(sys.argv[1]).execute('CREATE ()'); print(open('/proc/self/maps').read())"
    )
    loaded = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True).stdout
    assert "libanabranch" in loaded
    assert [name for name in ("libcurl", "libssl", "libcrypto", "libsqlite") if name in loaded] == []


@pytest.mark.parametrize("name", ["graph.db", "a/new folder/50% ?#.sqlite"])
def test_a_closed_store_is_one_file_that_can_be_handed_over(tmp_path, name):
    backend = anabranch.SqliteBackend(tmp_path / name)
    with anabranch.GraphStore.create(backend, JARS) as store:
        store.upsert_nodes("Jar", [{"id": 1}])
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]
    copy = shutil.copy(tmp_path / name, tmp_path / "copy.db")
    before = copy.read_bytes()
    with anabranch.GraphStore(copy, read_only=True) as store:
        assert ids(store) == [1]
    assert copy.read_bytes() == before
    assert list(tmp_path.glob("copy*")) == [copy]


def test_a_file_opens_where_nothing_can_be_written():
    script = """
import os, sys, anabranch
anabranch.open().execute("RETURN 1")
if os.getuid() == 0:
    os.setuid(65534)
assert len(anabranch.GraphStore(sys.argv[1]).snapshots()) == 1
"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph.db")
        anabranch.GraphStore.create(path).close()
        path.chmod(0o444)
        path.parent.chmod(0o555)
        subprocess.run([sys.executable, "-c", script, path], check=True)
        assert os.listdir(folder) == ["graph.db"]


def test_readers_of_a_file_do_not_wait_for_a_writer(tmp_path):
    anabranch.GraphStore.create(tmp_path / "graph.db", JARS).upsert_nodes("Jar", [{"id": 1}])
    with closing(sqlite3.connect(tmp_path / "graph.db", isolation_level=None)) as writer:
        assert writer.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        writer.execute("BEGIN EXCLUSIVE")
        writer.execute("DELETE FROM entries")
        assert ids(anabranch.GraphStore(tmp_path / "graph.db")) == [1]


def test_an_expired_value_is_nowhere_in_the_file_or_beside_it(tmp_path):
    store = anabranch.GraphStore.create(tmp_path / "graph.db", JARS)
    store.upsert_nodes("Jar", [{"id": 1, "label": "a secret recipe"}])
    store.upsert_nodes("Jar", [{"id": 1, "label": "jam"}])
    assert any(b"a secret recipe" in path.read_bytes() for path in tmp_path.iterdir())
    store.expire(datetime.timedelta(0))
    assert not any(b"a secret recipe" in path.read_bytes() for path in tmp_path.iterdir())


def test_other_files_are_refused_and_left_alone(tmp_path):
    (tmp_path / "text.db").write_text("not a database, though it has the name of one" * 10)
    with closing(sqlite3.connect(tmp_path / "theirs.db")) as theirs:
        theirs.execute("CREATE TABLE objects(name)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name, message in [("text.db", "not a single-file store"), ("theirs.db", "not empty")]:
        with pytest.raises(anabranch.StorageError, match=message):
            anabranch.open(tmp_path / name)
    with pytest.raises(anabranch.StorageError, match="there is no store"):
        anabranch.GraphStore(tmp_path / "absent.db")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_damage_to_the_file_is_named(tmp_path):
    path = tmp_path / "graph.db"
    with anabranch.GraphStore.create(path, JARS) as store:
        store.upsert_nodes("Jar", [{"id": 1, "label": "plum"}])
    good = path.read_bytes()
    for damaged in (good.replace(b"plum", b"pear"), good[: len(good) // 2]):
        path.write_bytes(damaged)
        with pytest.raises(anabranch.CorruptionError, match=r"graph\.db"):
            anabranch.GraphStore(path).verify()


def write_after_the_parent_closes(path, is_open, has_closed):
    store = anabranch.GraphStore(path)
    is_open.set()
    has_closed.wait()
    store.upsert_nodes("Jar", [{"id": 2}])
    os._exit(0)


def test_a_forked_child_keeps_its_commits_when_the_parent_closes_the_file(tmp_path):
    forking = multiprocessing.get_context("fork")
    is_open, has_closed = forking.Event(), forking.Event()
    with anabranch.GraphStore.create(tmp_path / "graph.db", JARS) as store:
        child = forking.Process(target=write_after_the_parent_closes, args=(tmp_path / "graph.db", is_open, has_closed))
        child.start()
        assert is_open.wait(60)
        store.upsert_nodes("Jar", [{"id": 1}])
    has_closed.set()
    child.join(60)
    assert ids(anabranch.GraphStore(tmp_path / "graph.db")) == [1, 2]
