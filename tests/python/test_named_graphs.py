"""Several graphs in one store: each with its own schema, all with one history."""

import copy
import datetime as dt
import os
import random
import threading

import pytest
from command_line import Cli

import anabranch

pytestmark = pytest.mark.filterwarnings("ignore::anabranch.AnabranchWarning")

ROUNDS = 200 if os.environ.get("ANABRANCH_LONG_TESTS") else 8
# The names of the fixture's tables, with other keys and types.
SHOP = "CREATE NODE TABLE Part(id INT64 PRIMARY KEY, price DOUBLE); CREATE REL TABLE CONTAINS(FROM Part TO Part)"
EVERYTHING = "MATCH (n) OPTIONAL MATCH (n)-[r]->(m) RETURN labels(n), properties(n), type(r), properties(m)"


@pytest.fixture
def shop(store):
    store.create_graph("shop")
    chosen = store.graph("shop")
    chosen.execute(SHOP)
    chosen.execute("CREATE (:Part {id: 1, price: 9.5})-[:CONTAINS]->(:Part {id: 2})")
    return chosen


def column(store, cypher, **options):
    return sorted(next(iter(row.values())) for row in store.execute(cypher, **options))


def ids(store, **options):
    return column(store, "MATCH (p:Part) RETURN p.id", **options)


def contents(store, ref=None):
    def rows(name):
        found = store.execute(EVERYTHING, ref=ref, graph=name)
        return sorted(repr([sorted(v.items()) if isinstance(v, dict) else v for v in row.values()]) for row in found)

    return {name: (store.info(ref, graph=name).schema_cypher, rows(name)) for name in store.list_graphs(ref)}


def test_each_graph_has_its_own_tables_and_labels(store, shop, grams):
    store.execute("CREATE (:Note {in: 'main'}); USE shop CREATE (:Note {in: 'shop'})")
    store.execute("CREATE GRAPH `old stock`; USE `old stock` CREATE (:Part {any: 'thing'})")
    assert store.list_graphs() == ["main", "old stock", "shop"] == column(store, "SHOW GRAPHS")
    assert grams(store) == {"bike": 9000, "wheel": 800}
    assert ids(shop) == [1, 2]
    assert [column(store, "MATCH (n:Note) RETURN n.in", graph=name) for name in ("main", "shop")] == [
        ["main"],
        ["shop"],
    ]
    assert column(store, "USE `old stock` MATCH (n) RETURN n.any") == ["thing"]
    assert column(store, "USE `old stock` CALL db.labels()") == ["Part"]
    note = store.execute("MATCH (n:Note) RETURN elementId(n) AS id")[0]
    assert shop.execute("MATCH (n) WHERE elementId(n) = $id RETURN n", note) == []
    store.verify()


def test_every_call_takes_a_graph(store, shop, tmp_path, grams):
    before = store.head
    (tmp_path / "parts.csv").write_text("id,price\n4,1.5\n")
    (tmp_path / "links.csv").write_text("src,dst\n1,4\n")
    store.upsert_nodes("Part", [{"id": 3}], graph="shop")
    store.upsert_edges("CONTAINS", [{"src": 1, "dst": 3}], graph="shop")
    store.upsert_nodes_from("Part", tmp_path / "parts.csv", graph="shop")
    store.upsert_edges_from("CONTAINS", tmp_path / "links.csv", graph="shop")
    store.delete_edges("CONTAINS", [{"src": 1, "dst": 3}], graph="shop")
    store.delete_nodes("Part", [2], graph="shop")
    store.add_property_group("Part", {"stock": "INT64"}, [{"id": 1, "stock": 7}], graph="shop")
    store.compact("Part", graph="shop")

    text = "MATCH (p:Part) RETURN p.id AS id ORDER BY id"
    assert store.query(text, graph="shop")["id"].to_pylist() == [1, 3, 4]
    assert store.stream(text, before, graph="shop").read_all()["id"].to_pylist() == [1, 2]
    assert "Seek" in store.explain("MATCH (p:Part {id: 1}) RETURN p", graph="shop")
    assert store.out_neighbors("Part", 1, "CONTAINS", graph="shop") == [4]
    assert store.in_neighbors("Part", 2, "CONTAINS", before, graph="shop") == [1]
    assert store.diff_query(text, before, graph="shop") == {"added": [{"id": 3}, {"id": 4}], "removed": [{"id": 2}]}
    assert [change.after for change in store.history("Part", 2, graph="shop")] == [{"id": 2, "price": None}, None]
    assert store.info(graph="shop").graph == "shop"
    assert grams(store) == grams(store, before)


def test_use_alone_chooses_for_one_thread_until_the_next(store, shop):
    store.execute("USE GRAPH shop")
    seen = []
    other = threading.Thread(target=lambda: seen.append(store.graph_name))
    other.start()
    other.join()
    assert (store.graph_name, seen, ids(store)) == ("shop", ["main"], [1, 2])
    assert column(store, "USE main MATCH (p:Part) RETURN p.sku") == ["bike", "wheel"]
    with pytest.raises(anabranch.QueryError):
        store.execute("USE main; RETURN 1 / 0")
    assert store.graph_name == "shop"
    store.execute("USE main")
    assert store.graph_name == "main"


def test_one_transaction_writes_to_several_graphs(store, shop, rival, grams):
    commits = len(store.snapshots())
    with store.transaction() as tx:
        tx.upsert_nodes("Part", [{"sku": "bell", "grams": 40}])
        tx.upsert_nodes("Part", [{"id": 3}], graph="shop")
        tx.create_graph("notes")
        tx.graph("notes").execute("CREATE (:Note {n: 1})")
        assert tx.list_graphs() == ["main", "notes", "shop"]
        assert store.list_graphs() == ["main", "shop"]
        rival.upsert_nodes("Part", [{"id": 4}], graph="shop")
    assert len(store.snapshots()) == commits + 2
    assert (grams(store)["bell"], ids(shop)) == (40, [1, 2, 3, 4])
    assert column(rival, "USE notes MATCH (n) RETURN n.n") == [1]


def test_a_transaction_survives_a_compaction_but_not_the_drop_of_its_graph(store, shop, rival):
    with shop.transaction() as tx:
        tx.execute("CREATE (:Part {id: 3}), (:Loose)")
        rival.compact()
    assert ids(shop) == [1, 2, 3]
    with pytest.raises(anabranch.ConflictError), shop.transaction() as tx:
        tx.upsert_nodes("Part", [{"id": 4}])
        rival.drop_graph("shop")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("USE shpo RETURN 1", "did you mean 'shop'"),
        ("USE elsewhere", "CREATE GRAPH elsewhere"),
        ("CREATE GRAPH shop", "already a graph"),
        ("CREATE GRAPH main", "already a graph"),
        ("DROP GRAPH main", "every store keeps"),
        ("DROP GRAPH elsewhere", "no graph 'elsewhere'"),
        ("CREATE GRAPH my-graph", "backticks"),
        ("USE shop DROP GRAPH shop", "remove the USE"),
        ("CREATE GRAPH new; USE new CREATE REL TABLE R(FROM Part TO Part)", "Part"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(store, shop, text, message):
    head = store.head
    with pytest.raises(anabranch.Error, match=message):
        store.execute(text)
    assert (store.head, store.graph_name) == (head, "main")


def test_what_changes_nothing_makes_no_commit(store, shop):
    head = store.head
    store.execute("CREATE GRAPH IF NOT EXISTS shop; DROP GRAPH IF EXISTS other; CREATE GRAPH a; DROP GRAPH a")
    store.upsert_nodes("Part", [{"id": 1}], graph="shop")
    assert store.head == head


def test_a_dropped_graph_stays_in_history_and_can_be_brought_back(store, shop):
    stocked, expected = store.head, contents(store)
    dropped = store.drop_graph("shop")
    with pytest.raises(anabranch.SchemaError, match="no graph 'shop'"):
        ids(shop)
    assert ids(shop, ref=stocked) == [1, 2]
    store.revert(dropped)
    assert contents(store) == expected
    store.execute("DROP GRAPH shop; CREATE GRAPH shop; CREATE GRAPH new")
    assert shop.info().tables == []
    store.restore(stocked)
    assert contents(store) == expected


def test_changes_cover_all_graphs_unless_one_is_chosen(store, shop):
    before = store.head
    store.execute("USE shop MATCH (p:Part {id: 2}) SET p.price = 1.0; CREATE GRAPH new")
    change = {"before": {"id": 2, "price": None}, "after": {"id": 2, "price": 1.0}}
    assert store.changes(before)["nodes"]["Part"]["updated"] == []
    assert store.changes(before)["graphs"]["shop"]["nodes"]["Part"]["updated"] == [change]
    assert shop.changes(before)["nodes"]["Part"]["updated"] == [change]
    assert store.diff(before).schema == ["CREATE GRAPH new"]
    assert store.diff(before).graphs["shop"].nodes["Part"].updated == 1
    assert not store.diff(before, graph="main")


def test_a_graph_that_both_branches_made_is_merged(store):
    side = store.branch("side")
    side.execute("CREATE GRAPH notes; CREATE GRAPH theirs; USE notes CREATE (:Note {n: 1})")
    store.execute("CREATE GRAPH notes; USE notes CREATE (:Note {n: 2})")
    store.merge_branch("side")
    assert store.list_graphs() == ["main", "notes", "theirs"]
    assert column(store, "USE notes MATCH (n:Note) RETURN n.n") == [1, 2]


def test_a_conflict_names_its_graph(store, shop):
    shop.branch("side").upsert_nodes("Part", [{"id": 1, "price": 1.0}])
    shop.upsert_nodes("Part", [{"id": 1, "price": 2.0}])
    with pytest.raises(anabranch.MergeConflictError, match="in the graph 'shop'") as raised:
        store.merge_branch("side")
    assert [(each.graph, each.table, each.key) for each in raised.value.conflicts] == [("shop", "Part", 1)]


@pytest.mark.parametrize("dropper", ["ours", "theirs"])
@pytest.mark.parametrize("winner", ["ours", "theirs"])
def test_dropping_a_graph_conflicts_with_changing_it(store, shop, dropper, winner):
    side = store.branch("side")
    dropping, writing = (store, side) if dropper == "ours" else (side, store)
    dropping.drop_graph("shop")
    writing.upsert_nodes("Part", [{"id": 3}], graph="shop")
    expected = contents(dropping if winner == dropper else writing)
    conflicts = store.merge_branch("side", on_conflict=winner).conflicts
    assert [(each.kind, each.graph) for each in conflicts] == [("dropped", "shop")]
    assert contents(store) == expected
    store.verify()


def test_expiry_keeps_the_graphs_and_forgets_a_dropped_one(store, shop, tmp_path):
    store.execute("CREATE GRAPH secret; USE secret CREATE (:Pin {code: 'x9-hunter2-x9'})")
    store.drop_graph("secret")
    expected = contents(store)
    store.expire(dt.datetime.now(dt.UTC))
    assert contents(anabranch.GraphStore(tmp_path / "store")) == expected
    assert not any(b"hunter2" in path.read_bytes() for path in (tmp_path / "store").rglob("*") if path.is_file())


@pytest.mark.parametrize("graph_format", ["parquet", "csv", "icebug", "graphar"])
def test_an_export_holds_all_graphs_or_the_chosen_one(store, shop, graph_format, tmp_path):
    store.execute("CREATE GRAPH empty; CREATE GRAPH `../up`; USE `../up` CREATE NODE TABLE T(k INT64 PRIMARY KEY)")
    store.export_to(graph_format, tmp_path / "all")
    whole = anabranch.open()
    whole.import_from(graph_format, tmp_path / "all")
    assert contents(whole) == contents(store)

    store.export_to(graph_format, tmp_path / "one", graph="shop")
    part = anabranch.open()
    part.import_from(graph_format, tmp_path / "one", graph="copy")
    part.import_from(graph_format, tmp_path / "all", graph="shop")
    expected = contents(store)["shop"]
    assert contents(part) == {"main": ("", []), "copy": expected, "shop": expected}


def test_the_command_line(tmp_path):
    cli = Cli(tmp_path)
    cli("init", "--graph", "shop", "--schema", cli.write("shop.cypher", SHOP))
    cli("load", "--graph", "shop", "Part=" + cli.write("parts.csv", "id,price\n1,2.5\n2,\n"), "--tag", "stocked")
    cli("execute", "--graph", "shop", "MATCH (a {id: 1}), (b {id: 2}) CREATE (a)-[:CONTAINS]->(b)")
    cli("import", "--graph", "people", "--nodes=Person=" + cli.write("people.csv", "name:ID\nAda\n"))
    assert cli.rows("MATCH (n) RETURN count(*)") == [[0]]
    assert cli.rows("MATCH (n) RETURN n.name", "--graph", "people") == [["Ada"]]
    assert "2" in cli("neighbors", "--graph", "shop", "--label", "Part", "--vertex", "1", "--etype", "CONTAINS")
    assert len(cli.json("history", "Part", "1", "--graph", "shop")) == 1
    assert cli.json("info")["graphs"] == ["main", "people", "shop"]
    assert list(cli.json("diff", "stocked")["graphs"]) == ["people", "shop"]
    assert "people" not in cli("diff", "stocked", "--graph", "shop")
    assert "did you mean 'shop'" in cli.fails("query", "--graph", "shpo", "RETURN 1")


def write_at_random(store, model, chance, keys):
    """The model has, for each graph, the value at each key of its declared table and of its schemaless nodes."""
    name, key, value = chance.choice(["main", "a", "b"]), chance.choice(keys), chance.randrange(100)
    if name not in model:
        store.execute(f"CREATE GRAPH {name}; USE {name} CREATE NODE TABLE T(k INT64 PRIMARY KEY, v INT64)")
        model[name] = {}
    elif (roll := chance.random()) < 0.25:
        store.execute("MATCH (n {k: $k}) DETACH DELETE n", {"k": key}, graph=name)
        model[name].pop(key, None)
    elif roll < 0.9:
        text = "MERGE (t:T {k: $k}) MERGE (t)-[:R]->(s:S {k: $k}) SET t.v = $v, s.v = $v"
        store.execute(text, {"k": key, "v": value}, graph=name)
        model[name][key] = value
    else:
        store.compact()


def as_model(store, ref):
    def pairs(name):
        rows = store.execute("MATCH (t:T)-[:R]->(s:S) WHERE t.v = s.v RETURN t.k AS k, s.v AS v", ref=ref, graph=name)
        assert column(store, "MATCH (n) RETURN count(*)", ref=ref, graph=name) == [2 * len(rows)]
        return {row["k"]: row["v"] for row in rows}

    return {name: pairs(name) for name in store.list_graphs(ref)}


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_random_histories_match_a_model(seed, tmp_path):
    chance = random.Random(seed)
    store = anabranch.GraphStore.create(tmp_path, "CREATE NODE TABLE T(k INT64 PRIMARY KEY, v INT64)", chunk_size=2)
    model, versions = {"main": {}}, {}
    for step in range(40):
        roll = chance.random()
        if roll < 0.1 and len(model) > 1:
            name = chance.choice(sorted(model.keys() - {"main"}))
            store.drop_graph(name)
            del model[name]
        elif roll < 0.2 and versions:
            ref = chance.choice(list(versions))
            store.restore(ref)
            model = copy.deepcopy(versions[ref])
        elif roll < 0.35:
            # The sides write to different keys, so they never conflict.
            side, theirs = store.branch(f"side{step}"), copy.deepcopy(model)
            for _ in range(4):
                write_at_random(side, theirs, chance, [0, 1, 2])
                write_at_random(store, model, chance, [3, 4, 5])
            store.merge_branch(f"side{step}")
            for name, rows in theirs.items():
                ours = {key: value for key, value in model.get(name, {}).items() if key >= 3}
                model[name] = {key: value for key, value in rows.items() if key < 3} | ours
        else:
            write_at_random(store, model, chance, range(6))
        versions[store.head] = copy.deepcopy(model)
    reopened = anabranch.GraphStore(tmp_path)
    assert {ref: as_model(reopened, ref) for ref in versions} == versions
    store.expire(dt.datetime.now(dt.UTC))
    store.verify()
    assert as_model(anabranch.GraphStore(tmp_path), None) == model


def test_verify_allows_a_label_that_another_graph_declares(store):
    store.execute("CREATE GRAPH notes; USE notes CREATE (n:Part) SET n:Spare")
    store.verify()
    assert column(store, "USE notes MATCH (n:Part:Spare) RETURN count(n)") == [1]
