"""Small changes to large tables, read by a handle that has nothing in its cache."""

import datetime as dt
import random

import pytest

import anabranch

ROWS = 40_000
KEYS = {
    "even": ("INT64", lambda i: 3 * i),
    "skewed": ("INT64", lambda i: i**4 * (-1) ** i),
    "text": ("STRING", lambda i: f"item {i}"),
}


def item(key, number):
    return {
        "id": key,
        "name": None if number % 11 == 0 else f"name {number}",
        "town": f"town {number % 40}",
        "day": dt.date(2020, 1, 1) + dt.timedelta(days=number % 5000),
        "tags": [f"t{number}"] * (number % 3),
        "score": number / 7,
    }


def net_change(before, after):
    return {
        "added": [row for key, row in after.items() if key not in before],
        "removed": [row for key, row in before.items() if key not in after],
        "updated": [{"before": row, "after": after[key]} for key, row in before.items() if after.get(key, row) != row],
    }


def in_order(change):
    return {side: sorted(rows, key=repr) for side, rows in change.items()}


@pytest.mark.parametrize("kind", KEYS)
def test_changes_match_a_model(tmp_path, kind):
    key_type, key = KEYS[kind]
    rng = random.Random(kind)
    items = {key(i): item(key(i), i) for i in rng.sample(range(ROWS), ROWS)}
    links = {}
    for i in range(ROWS):
        # One hub has many blocks of edges, and one pair has many parallel ones.
        src, dst = (key(7), key(8)) if i % 10 == 0 else (key(5 if i % 3 == 0 else i), key(rng.randrange(ROWS)))
        links[src, dst, i] = {"src": src, "dst": dst, "n": i, "weight": i / 3}
    schema = f"""
        CREATE NODE TABLE Item(id {key_type} PRIMARY KEY, name STRING, town STRING, day DATE,
                               tags STRING[], score DOUBLE);
        CREATE REL TABLE LINK(FROM Item TO Item, n INT64 KEY, weight DOUBLE);
    """
    with anabranch.GraphStore.create(tmp_path / "store", schema) as store:
        store.upsert_nodes("Item", list(items.values()))
        store.upsert_edges("LINK", list(links.values()))
        store.compact()
        start, old_items, old_links = store.resolve("main"), dict(items), dict(links)
        for step in range(6):
            rescored = [{"id": each, "score": -1.0 - step} for each in rng.sample(list(items), 20)]
            items |= {row["id"]: items[row["id"]] | row for row in rescored}
            reweighed = {each: links[each] | {"weight": -1.0 - step} for each in rng.sample(list(links), 20)}
            gone = items.pop(key(100 + step))["id"]
            links = {each: row for each, row in (links | reweighed).items() if gone not in each[:2]}
            items[key(ROWS + step)] = item(key(ROWS + step), step)
            store.upsert_nodes("Item", rescored)
            store.upsert_edges("LINK", list(reweighed.values()))
            store.delete_nodes("Item", [gone])
            store.upsert_nodes("Item", [items[key(ROWS + step)]])

    for _ in ("in the overlay", "compacted"):
        with anabranch.open(tmp_path / "store") as store:
            changes = store.changes(start)
            assert in_order(changes["nodes"]["Item"]) == in_order(net_change(old_items, items))
            assert in_order(changes["edges"]["LINK"]) == in_order(net_change(old_links, links))
            store.compact()


def test_rows_of_a_change_share_nothing_that_can_be_modified():
    store = anabranch.GraphStore.create(
        anabranch.MemoryBackend(), "CREATE NODE TABLE Item(id INT64 PRIMARY KEY, tags STRING[], score DOUBLE)"
    )
    start = store.upsert_nodes("Item", [{"id": key, "tags": ["a"], "score": 0.0} for key in (1, 2)])
    store.upsert_nodes("Item", [{"id": key, "score": -0.0} for key in (1, 2)])
    first, second = store.changes(start)["nodes"]["Item"]["updated"]
    first["before"]["tags"].append("b")
    first["after"]["id"] = 9
    assert repr([first["after"]["tags"], second]) == repr(
        [["a"], {"before": {"id": 2, "tags": ["a"], "score": 0.0}, "after": {"id": 2, "tags": ["a"], "score": -0.0}}]
    )
