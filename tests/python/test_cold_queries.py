"""Small queries of large tables, by a handle that has nothing in its cache, or too little room there."""

import random

import pytest

import anabranch

ROWS = 40_000
ONE_HOP = """MATCH (a:Item {id: $id}) OPTIONAL MATCH (a)-[:LINK]->(b)
             RETURN a.name AS name, a.tags AS tags, collect([b.id, b.name]) AS links"""


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A store whose many small commits are in a checkpoint and after it, and what it should say of some keys."""
    path = tmp_path_factory.mktemp("cold") / "store"
    rng = random.Random(3)
    items = {3 * i: {"id": 3 * i, "name": f"name {i}", "tags": [f"t{i}"] * (i % 3)} for i in range(ROWS)}
    links = {key: {3 * rng.randrange(ROWS) for _ in range(5000 if key == 9 else key % 4)} for key in items}
    schema = """CREATE NODE TABLE Item(id INT64 PRIMARY KEY, name STRING, tags STRING[]);
                CREATE REL TABLE LINK(FROM Item TO Item)"""
    asked = {0, 9, 1, 3 * ROWS - 3, *rng.sample(list(items), 20)}
    with anabranch.GraphStore.create(path, schema) as store:
        store.upsert_nodes("Item", list(items.values()))
        store.upsert_edges("LINK", [{"src": src, "dst": dst} for src in links for dst in links[src]])
        store.compact()
        for step in range(100):
            # A third of these are new, and some were deleted before.
            keys = [*rng.sample(range(0, 3 * ROWS, 3), 30), *rng.sample(range(1, 3 * ROWS, 3), 15), 30 + step // 2 * 3]
            rows = [{"id": key, "name": None if key % 5 == 0 else f"step {step}", "tags": []} for key in keys]
            items |= {row["id"]: row for row in rows}
            store.upsert_nodes("Item", rows)
            links.setdefault(keys[0], set()).add(keys[30])
            store.upsert_edges("LINK", [{"src": keys[0], "dst": keys[30]}])
            if step % 4 == 0:
                store.delete_nodes("Item", [keys[-1]])
                del items[keys[-1]]
                links = {src: ends - {keys[-1]} for src, ends in links.items() if src != keys[-1]}
            asked |= {keys[0], keys[30], keys[-1]} if step % 3 == 0 else set()

    def answer(key):
        ends = [[end, items[end]["name"]] for end in sorted(links.get(key, ()))]
        return [{"name": items[key]["name"], "tags": items[key]["tags"], "links": ends or [[None, None]]}]

    return path, {key: answer(key) if key in items else [] for key in asked}


def ask(store, key):
    return [{**row, "links": sorted(row["links"])} for row in store.execute(ONE_HOP, {"id": key})]


def test_the_first_query_of_a_store(history):
    path, answers = history
    for key, answer in answers.items():
        with anabranch.open(path) as store:
            assert ask(store, key) == answer


@pytest.mark.parametrize("memory_limit", [8 << 20, 1 << 30])
def test_many_queries(history, memory_limit):
    path, answers = history
    with anabranch.open(path, memory_limit=memory_limit) as store:
        for key, answer in [*answers.items()] * 3:
            assert ask(store, key) == answer


def test_counting_whole_tables_reads_no_chunk(store, tmp_path):
    store.compact()
    for chunk in (tmp_path / "store/chunks").iterdir():
        chunk.unlink()
    with anabranch.open(tmp_path / "store") as cold:
        assert cold.execute("MATCH (p:Part) RETURN count(p) AS n") == [{"n": 2}]
        assert cold.execute("MATCH ()<-[r]-(:Part) RETURN count(r) AS n") == [{"n": 1}]
        with pytest.raises(anabranch.CorruptionError):
            cold.execute("MATCH (p:Part) RETURN count(p.grams)")
