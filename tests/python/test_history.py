"""Refs, changes, merges and expiry, as Python shows them."""

import datetime as dt
import gc
import pickle
import threading

import pytest

import anabranch

NOTHING = {"added": [], "removed": [], "updated": []}


def part(sku, grams):
    return {"sku": sku, "name": None, "grams": grams}


def test_every_kind_of_ref_names_the_same_version(store):
    commit = store.snapshots()[-1]
    assert store.tag("v1") == store.tag("v1") == commit.ref
    store.delete_nodes("Part", ["wheel"])
    naive = commit.time.replace(tzinfo=None)
    elsewhere = commit.time.astimezone(dt.timezone(dt.timedelta(hours=5)))
    for ref in (commit, commit.ref[:10], "v1", "main~1", commit.time, naive, elsewhere, f"main@{naive.isoformat()}Z"):
        assert store.resolve(ref) == commit.ref
    with pytest.raises(anabranch.RefError, match="never moves"):
        store.tag("v1")
    assert (store.tags(), store.delete_tag("v1"), store.tags()) == ({"v1": commit.ref}, commit.ref, {})
    assert [each.operation for each in store.snapshots(limit=2)] == ["upsert_edges", "delete_nodes"]


def test_changes_and_diff_agree(store):
    start = store.head
    assert store.changes(start) == {"nodes": {"Part": NOTHING}, "edges": {"CONTAINS": NOTHING}}
    assert not store.diff(start)
    store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}, {"sku": "bell"}], prune=True)
    assert store.changes(start)["nodes"]["Part"] == {
        "added": [part("bell", None)],
        "removed": [part("wheel", 800)],
        "updated": [{"before": part("bike", 9000), "after": part("bike", 1)}],
    }
    diff = store.diff(start)
    parts, edges = diff.nodes["Part"], diff.edges["CONTAINS"]
    assert (diff.from_ref, diff.to_ref, parts.added, parts.removed, parts.updated) == (start, store.head, 1, 1, 1)
    assert parts.before_rows().read_all().to_pylist() == [part("bike", 9000)]
    assert edges.removed_rows().read_all().to_pylist() == [{"src": "bike", "dst": "wheel", "quantity": 2}]
    assert edges.added_rows().read_all().column_names == ["src", "dst", "quantity"]


def test_changes_follow_the_schema(store):
    start = store.head
    store.execute("ALTER TABLE Part RENAME TO Piece; DROP TABLE CONTAINS")
    assert store.changes(start) == {
        "nodes": {"Piece": NOTHING},
        "edges": {"CONTAINS": {**NOTHING, "removed": [{"src": "bike", "dst": "wheel", "quantity": 2}]}},
    }
    assert len(store.diff(start).schema) == 2


def test_schemaless_changes_are_listed_by_first_label():
    store = anabranch.open()
    start = store.head
    (made,) = store.execute("CREATE (a:Person:Author {x: 1})-[r:WROTE]->(b), (c:Author {x: 'one'}) RETURN a, r, b, c")
    a, r, b = made["a"], made["r"], made["b"]
    changes = store.changes(start)
    assert {"_id": a.id, "_labels": ["Author", "Person"], "x": 1} in changes["nodes"]["Author"]["added"]
    assert changes["nodes"][""]["added"] == [{"_id": b.id, "_labels": []}]
    assert changes["edges"]["WROTE"]["added"] == [{"src": a.id, "dst": b.id, "_id": r.id}]
    assert store.diff(start).nodes["Author"].added_rows().read_all().num_rows == 2
    assert store.out_neighbors("Person", a.id, "WROTE") == [b.id]

    store.execute("MATCH (a:Person)-[r]->() REMOVE a:Author DELETE r")
    assert list(store.changes("main~1")["nodes"]) == ["Person"]
    assert [each.after["_labels"] for each in store.history("Person", a.id)] == [["Author", "Person"], ["Person"]]
    assert [each.after is None for each in store.history("WROTE", r.id)] == [False, True]


def test_changes_are_what_a_merge_would_bring(store):
    """The two make their dicts in different ways."""
    store.execute("""UNWIND range(0, 199) AS i
                     CREATE (:Part {sku: toString(i), name: ['a', 'b', null][i / 2 % 3], grams: i / 4})
                     CREATE (:Note {i: i, x: [0.0, -0.0, 0, null, [1], [1]][i % 6]})-[:ON {i: i % 2}]->(:Note:Old)""")
    side = store.branch("side")
    side.execute("MATCH (p:Part) WHERE p.grams % 3 = 0 SET p.name = ['a', null][p.grams % 2], p.grams = 1")
    side.execute("MATCH (n:Note)-[r]->() WHERE n.i % 5 < 3 SET n.y = n.x, n.x = [null, 0.0][n.i % 2], r.i = null")
    side.execute("MATCH (n:Note) WHERE n.i > 190 DETACH DELETE n")
    for alter in ["RETURN 1", "ALTER TABLE Part RENAME grams TO mass"]:
        side.execute(alter)
        changes = store.changes("main", "side")
        assert repr(changes) == repr(store.merge_branch("side", dry_run=True).changes)
    updated = changes["nodes"]["Note"]["updated"]
    lists = [row for each in updated for row in [*each["before"].values(), *each["after"].values()] if row == [1]]
    assert len({id(each) for each in lists}) == len(lists) > 1
    assert gc.isenabled()


def test_changed_edges_can_be_written_back():
    store = anabranch.open()
    start = store.execute("""CREATE NODE TABLE A(id INT64 PRIMARY KEY); CREATE NODE TABLE B(id STRING PRIMARY KEY);
                             CREATE REL TABLE PAID(FROM A TO A, FROM A TO B, amount INT64, MULTI)""").ref
    pay = {"src": 1, "src_table": "A", "dst": "x", "dst_table": "B", "amount": 5}
    store.upsert_edges("PAID", [pay, pay], on_missing="create")
    first, second = store.changes(start)["edges"]["PAID"]["added"]
    assert first == {**pay, "_id": first["_id"]}
    store.upsert_edges("PAID", [{**first, "amount": 6}])
    store.delete_edges("PAID", [second])
    assert store.execute("MATCH ()-[p]->() RETURN elementId(p) AS id, p.amount AS amount") == [
        {"id": first["_id"], "amount": 6}
    ]
    for key in (first, first["_id"]):
        assert [each.after["amount"] for each in store.history("PAID", key)] == [5, 6]


def test_history_of_a_node_and_an_edge(store):
    store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}])
    gone = store.delete_nodes("Part", ["wheel"])
    assert [(each.before, each.after) for each in store.history("Part", "wheel")] == [
        (None, part("wheel", 800)),
        (part("wheel", 800), None),
    ]
    for key in ({"src": "bike", "dst": "wheel"}, ("bike", "wheel")):
        assert store.history("CONTAINS", key)[-1].ref == gone
    assert store.history("Part", "bell") == []


def test_diff_query_counts_repeated_rows(store):
    start = store.head
    store.upsert_nodes("Part", [{"sku": "rim", "grams": 800}, {"sku": "bike", "grams": 1}])
    moved = store.diff_query("MATCH (p:Part) WHERE p.grams > $least RETURN p.grams AS g", start, params={"least": 5})
    assert moved == {"added": [{"g": 800}], "removed": [{"g": 9000}]}


def test_watch_resumes_follows_and_ends(store, rival):
    known = store.snapshots()
    assert list(store.watch(known[0], timeout=0)) == known[1:]
    commits = store.watch()
    threading.Timer(0.02, rival.delete_nodes, ("Part", ["wheel"])).start()
    assert next(commits).parents == [known[-1].ref]
    threading.Timer(0.02, store.close).start()
    assert list(commits) == []


def test_restore_and_revert(store, grams):
    start = store.head
    lighter = store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}])
    store.delete_nodes("Part", ["wheel"])
    store.revert(lighter)
    assert grams(store) == {"bike": 9000}
    store.upsert_nodes("Part", [{"sku": "bike", "grams": 2}])
    with pytest.raises(anabranch.MergeConflictError):
        store.revert(lighter)
    assert store.restore(start) == store.restore(start) != start
    assert not store.diff(start)


def test_a_merge_fast_forwards_and_branches_stay_apart(store, grams):
    trial = store.branch("trial")
    ref = trial.delete_nodes("Part", ["wheel"])
    assert store.branches() == {"main": store.head, "trial": ref}
    preview = store.merge_branch("trial", dry_run=True)
    assert preview.changes["nodes"]["Part"]["removed"] == [part("wheel", 800)]
    assert "wheel" in grams(store)
    result = trial.merge_branch("HEAD", into="main")
    assert (result.ref, result.fast_forward, result.conflicts, store.head) == (ref, True, [], ref)
    assert store.delete_branch("trial") == ref
    with pytest.raises(anabranch.RefError):
        trial.execute("RETURN 1")


@pytest.fixture
def diverged(store):
    store.branch("trial").upsert_nodes("Part", [{"sku": "bike", "grams": 2}])
    store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}])
    return store


def test_a_conflict_leaves_the_target_unchanged(diverged):
    head = diverged.head
    with pytest.raises(anabranch.MergeConflictError) as caught:
        diverged.merge_branch("trial")
    (c,) = pickle.loads(pickle.dumps(caught.value)).conflicts
    assert (c.kind, c.table, c.key, c.property, c.base, c.ours, c.theirs) == (
        "property",
        "Part",
        "bike",
        "grams",
        9000,
        1,
        2,
    )
    assert diverged.merge_branch("trial", dry_run=True).conflicts == [c]
    with pytest.raises(ZeroDivisionError):
        diverged.merge_branch("trial", on_conflict=lambda _: 1 / 0)
    assert diverged.head == head


@pytest.mark.parametrize(
    ("choice", "kept"),
    [
        ("ours", 1),
        ("theirs", 2),
        (lambda c: c.theirs, 2),
        (lambda c: "theirs", 2),
        (lambda c: c.ours + c.theirs, 3),
        (lambda c: None, None),
    ],
)
def test_a_conflict_is_settled(diverged, choice, kept, grams):
    result = diverged.merge_branch("trial", on_conflict=choice)
    assert (grams(diverged)["bike"], len(result.conflicts), len(diverged.snapshots()[-1].parents)) == (kept, 1, 2)


def test_cypher_joins_the_change_feed_to_the_graph(store):
    store.tag("old")
    store.execute("MATCH (:Part)-[c]->(p) SET p.grams = 700, c.quantity = 3", message="Trike")
    (row,) = store.execute("""CALL anabranch.changedNodes('old') YIELD key, change, before, node
        MATCH (whole)-[:CONTAINS]->(node) RETURN key, change, before.grams, node.grams, whole.sku""")
    assert list(row.values()) == ["wheel", "updated", 800, 700, "bike"]
    (row,) = store.execute("CALL anabranch.changedEdges('old') YIELD key, edge, dst RETURN key, edge.quantity, dst.sku")
    assert list(row.values()) == [{"src": "bike", "dst": "wheel"}, 3, "wheel"]
    assert store.execute("CALL anabranch.log(null, 1) YIELD ref, message RETURN *") == [
        {"message": "Trike", "ref": store.head}
    ]
    assert store.execute("CALL anabranch.tags()") == [{"name": "old", "ref": store.resolve("old")}]


def test_expiry_keeps_tags_and_says_what_went(store, grams):
    store.tag("kept")
    gone = store.upsert_nodes("Part", [{"sku": "bike", "grams": 1}])
    head = store.upsert_nodes("Part", [{"sku": "bike", "grams": 2}])
    assert store.expire(dt.timedelta(days=1)).commits == 0
    assert store.expire(dt.datetime.now(dt.UTC), dry_run=True).commits == 3
    assert grams(store, gone)["bike"] == 1
    assert store.expire(dt.timedelta(0)).commits == 3
    with pytest.raises(anabranch.RefError, match="expired"):
        grams(store, gone)
    assert (grams(store, "kept")["bike"], store.compact(), store.verify().commits) == (9000, head, 2)


def test_compaction_indexes_keys_that_were_added_and_deleted_in_several_commits(store):
    for size in (3, 1, 20):
        store.upsert_nodes("Part", [{"sku": f"{size}-{n}"} for n in range(size)])
    store.delete_nodes("Part", ["20-7", "bike"])
    store.compact("Part")
    assert len(store.execute("UNWIND ['20-7', '1-0', 'wheel'] AS sku MATCH (p:Part {sku: sku}) RETURN p")) == 2
    store.verify()
