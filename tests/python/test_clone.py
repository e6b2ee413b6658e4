import datetime
import os
import random
import subprocess
import sys
import threading

import pytest
from command_line import Cli
from servers import Reply

import anabranch
from anabranch import GraphStore, clone

SCHEMA = """
    CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, label STRING);
    CREATE REL TABLE NEXT(FROM Jar TO Jar);
"""
NOW = datetime.timedelta(0)


def put(store, key, label="jam", **commit):
    return store.upsert_nodes("Jar", [{"id": key, "label": label}], **commit)


def graph_at(store, ref=None):
    query = "MATCH (a:Jar) OPTIONAL MATCH (a)-->(b) RETURN a.id, a.label, b.id ORDER BY a.id, b.id"
    return [tuple(row.values()) for row in store.execute(query, ref=ref)]


def everything(where):
    store = GraphStore(where)
    store.verify()
    logs = {name: store.checkout(name).snapshots() for name in store.branches()}
    graphs = {commit.ref: graph_at(store, commit.ref) for log in logs.values() for commit in log}
    return logs, graphs, store.tags()


@pytest.fixture
def origin(tmp_path):
    """A store with chunks, a merge, a fast-forward, a tag, a live branch and a deleted one."""
    store = GraphStore.create(tmp_path / "origin", SCHEMA, chunk_size=4)
    store.upsert_nodes("Jar", [{"id": key} for key in range(6)], message="first", author="someone", metadata={"n": 6})
    store.compact()
    store.tag("v1")
    side, gone = store.branch("side"), store.branch("gone")
    side.upsert_edges("NEXT", [{"src": 1, "dst": 2}])
    put(gone, 7)
    store.merge_branch("gone")
    store.delete_branch("gone")
    store.merge_branch("side")
    put(side, 8)
    store.branch("idle", "v1")
    return tmp_path / "origin"


def test_history_survives_the_way_there_and_back(origin, where, tmp_path):
    report = clone(origin, where)
    assert (report.commits, report.tags) == (6, GraphStore(origin).tags())
    assert report.branches == GraphStore(origin).branches()
    clone(where, tmp_path / "back")
    assert everything(tmp_path / "back") == everything(origin)

    assert clone(origin, where) == anabranch.CloneReport(0, 0, 0, {}, {}, [])
    head = put(GraphStore(origin), 9)
    report = clone(origin, where)
    assert (report.commits, report.files, report.branches) == (1, 0, {"main": head})
    assert graph_at(GraphStore(where)) == graph_at(GraphStore(origin))


def test_a_copy_knows_where_each_head_was_at_any_time(origin, tmp_path):
    store = GraphStore(origin)
    for key in (10, 11):
        put(store, key)
        clone(origin, tmp_path / "copy")
    copy = GraphStore(tmp_path / "copy")
    for commit in store.snapshots():
        assert graph_at(copy, commit.time) == graph_at(store, commit.time)


def test_a_branch_that_diverged_is_left_alone_and_comes_in_under_another_name(origin, where):
    clone(origin, where)
    ours, theirs = GraphStore(origin), GraphStore(where, refresh_interval=0)
    their_head = put(theirs, 20)
    assert clone(origin, where).ahead == ["main"]
    put(ours, 21)
    side_head = put(ours.checkout("side"), 22)
    with pytest.raises(anabranch.ConflictError, match=r"'main' has diverged.*--as NAME"):
        clone(origin, where)
    assert (theirs.head, theirs.branches()["side"]) == (their_head, side_head)

    assert clone(where, origin, branch="main", as_name="theirs").branches == {"theirs": their_head}
    merged = ours.merge_branch("theirs").ref
    assert clone(origin, where, branch="main").branches == {"main": merged}
    assert graph_at(theirs) == graph_at(ours)
    assert {20, 21} <= {row[0] for row in graph_at(theirs)}
    theirs.verify()


def test_one_branch_can_be_cloned_alone(origin, tmp_path):
    clone(origin, tmp_path / "copy", branch="side")
    copy, store = GraphStore(tmp_path / "copy"), GraphStore(origin)
    assert copy.branches() == {"main": store.tags()["v1"], "side": store.branches()["side"]}
    assert copy.tags() == store.tags()
    clone(origin, tmp_path / "copy")
    assert everything(tmp_path / "copy") == everything(origin)


def test_a_backup_keeps_what_its_source_has_expired(origin, tmp_path):
    store = GraphStore(origin)
    clone(origin, tmp_path / "backup")
    old = store.head
    before = graph_at(store)
    never_copied = put(store, 30)
    put(store, 31)
    store.expire(NOW)
    for place in ("backup", "fresh"):
        clone(origin, tmp_path / place)
        assert graph_at(GraphStore(tmp_path / place)) == graph_at(store)
        with pytest.raises(anabranch.RefError, match=f"{never_copied} has expired"):
            graph_at(GraphStore(tmp_path / place), never_copied)
    assert graph_at(GraphStore(tmp_path / "backup"), old) == before
    assert everything(tmp_path / "fresh") == everything(origin)


def test_wrong_requests_change_nothing(origin, tmp_path):
    GraphStore.create(tmp_path / "other")
    (tmp_path / "full").mkdir()
    (tmp_path / "full" / "notes.txt").touch()
    for source, target, options, error, message in [
        ("absent", "new", {}, anabranch.StorageError, "there is no store"),
        ("origin", "other", {}, anabranch.StorageError, "shares no history"),
        ("origin", "full", {}, anabranch.StorageError, "not empty"),
        ("origin", "new", {"branch": "sied"}, anabranch.RefError, "did you mean 'side'"),
        ("origin", "new", {"as_name": "x"}, anabranch.InputError, "which branch"),
        ("origin", "new", {"branch": "main", "as_name": "a~1"}, anabranch.RefError, "a~1"),
    ]:
        with pytest.raises(error, match=message):
            clone(tmp_path / source, tmp_path / target, **options)
    assert not (tmp_path / "new").exists()
    assert os.listdir(tmp_path / "full") == ["notes.txt"]
    assert len(GraphStore(tmp_path / "other").snapshots()) == 1


def test_a_tag_never_moves(origin, tmp_path):
    clone(origin, tmp_path / "copy")
    copy = GraphStore(tmp_path / "copy")
    tagged = copy.tag("v2", "v1")
    GraphStore(origin).tag("v2")
    with pytest.raises(anabranch.ConflictError, match="the tag 'v2'"):
        clone(origin, tmp_path / "copy")
    assert copy.tags()["v2"] == tagged


def test_the_command_pushes_and_pulls(origin, tmp_path):
    cli = Cli(tmp_path)
    assert cli.json("clone", origin, "copy.db")["branches"] == GraphStore(origin).branches()
    head = put(GraphStore(tmp_path / "copy.db"), 40)
    assert cli("clone", origin, "copy.db") == "commits sent: 0, files sent: 0\n"
    assert "'main' is ahead" in cli.stderr
    put(GraphStore(origin), 41)
    assert "has diverged" in cli.fails("clone", "copy.db", origin)
    assert "--branch" in cli.fails("clone", "copy.db", origin, "--as", "theirs", status=2)
    assert f"branch theirs: {head}" in cli("clone", "copy.db", origin, "--branch", "main", "--as", "theirs")


def test_a_clone_that_breaks_at_any_write_resumes(origin, lakefs):
    expected = everything(origin)
    for allowed in range(1000):
        writes = iter(range(allowed))

        def break_off(request, service, writes=writes):
            return Reply(503) if request.method == "POST" and next(writes, None) is None else service(request)

        target = anabranch.LakeFSBackend(f"{lakefs.url}{allowed}", max_attempts=1)
        lakefs.proxy.fault = break_off
        try:
            clone(origin, target)
            break
        except (anabranch.StorageError, anabranch.OutcomeUnknownError):
            lakefs.proxy.fault = None
        clone(origin, target)
        assert everything(target) == expected, allowed
    assert 20 < allowed < 999


def test_a_clone_that_is_killed_resumes_at_once_and_sends_only_the_rest(origin, s3):
    is_stuck, may_go_on = threading.Event(), threading.Event()

    def stall(request, service):
        if sum(each.is_commit for each in s3.proxy.requests) < 6:
            return service(request)
        is_stuck.set()
        may_go_on.wait()
        return None

    s3.proxy.fault = stall
    script = "import sys, anabranch; anabranch.clone(*sys.argv[1:])"
    with subprocess.Popen([sys.executable, "-c", script, origin, s3.url]) as process:
        assert is_stuck.wait(120)
        process.kill()
    s3.proxy.fault = None
    may_go_on.set()
    assert 0 < clone(origin, s3.url).commits < 6
    assert GraphStore(s3.url).branches() == GraphStore(origin).branches()


class Copies:
    """Three copies of a store that write, expire and exchange at random. A commit must read the same in each."""

    def __init__(self, seed):
        self.dice = random.Random(seed)
        self.places = [anabranch.MemoryBackend() for _ in range(3)]
        GraphStore.create(self.places[0], SCHEMA, chunk_size=2)
        for place in self.places[1:]:
            clone(self.places[0], place)
        self.graphs = {}

    def step(self, number):
        here, there = self.dice.sample(self.places, 2)
        store = GraphStore(here)
        store = store.checkout(self.dice.choice(sorted(store.branches())))
        key, other = self.dice.randrange(8), self.dice.randrange(8)
        actions = [
            (6, lambda: put(store, key, str(number))),
            (3, lambda: store.upsert_edges("NEXT", [{"src": key, "dst": other}], on_missing="create")),
            (3, lambda: store.delete_nodes("Jar", [key])),
            (2, store.compact),
            (1, lambda: store.expire(self.dice.choice(store.snapshots()).time)),
            (1, lambda: store.tag(f"t{number}")),
            (1, lambda: store.branch(f"b{number}")),
            (2, lambda: self.push(here, there)),
            (4, lambda: self.pull(store, here, there, f"in{number}")),
        ]
        self.dice.choices([action for _, action in actions], [weight for weight, _ in actions])[0]()
        assert self.graphs.setdefault(store.head, graph_at(store)) == graph_at(store)

    def push(self, here, there):
        before = GraphStore(there).branches()
        try:
            report = clone(here, there)
        except anabranch.ConflictError:
            return
        for name, head in GraphStore(here).branches().items():
            assert GraphStore(there).branches()[name] == (before[name] if name in report.ahead else head)
        assert clone(here, there).bytes == 0

    def pull(self, store, here, there, name):
        try:
            clone(there, here, branch="main", as_name=name)
            store.merge_branch(name, on_conflict="theirs")
            store.delete_branch(name)
        except (anabranch.ConflictError, anabranch.RefError) as error:
            assert "expired" in str(error)

    def check(self):
        for place in self.places:
            for ref, graph in everything(place)[1].items():
                assert self.graphs.setdefault(ref, graph) == graph


@pytest.mark.parametrize("seed", range(300 if os.environ.get("ANABRANCH_LONG_TESTS") else 6))
def test_random_writes_expiries_and_exchanges_keep_every_version(seed):
    copies = Copies(seed)
    for number in range(120):
        copies.step(number)
        if number % 30 == 29:
            copies.check()
