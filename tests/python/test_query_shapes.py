"""Queries on a graph large enough for threads, codes and radix sorts, against DuckDB's joins of the same rows."""

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import anabranch

PERSONS = 12_000
SCHEMA = """
    CREATE NODE TABLE P(id INT64 PRIMARY KEY, name STRING, town STRING, nick STRING, age INT64, score DOUBLE);
    CREATE REL TABLE K(FROM P TO P, since INT64, weight DOUBLE, MULTI);
"""

# Each pattern, with the joins that give its matches. One MATCH uses an edge once.
NODES = ("(a:P)", "P a")
HOP = ("(a:P)-[k:K]->(b:P)", "P a JOIN K k ON k.src = a.id JOIN P b ON b.id = k.dst")
TWO = (HOP[0] + "-[l:K]->(c:P)", HOP[1] + " JOIN K l ON l.src = b.id AND l.n <> k.n JOIN P c ON c.id = l.dst")
THREE = (TWO[0] + "-[m:K]->(d:P)", TWO[1] + " JOIN K m ON m.src = c.id AND m.n NOT IN (k.n, l.n)")
CYCLE = (TWO[0] + "-[m:K]->(a)", THREE[1] + " AND m.dst = a.id")
EITHER_WAY = (
    "(a:P)-[k:K]-(b:P)",
    "P a JOIN (FROM K UNION ALL SELECT * REPLACE (dst AS src, src AS dst) FROM K WHERE src <> dst) k ON k.src = a.id "
    "JOIN P b ON b.id = k.dst",
)
OPTIONAL = ("(a:P) OPTIONAL MATCH (a)<-[k:K]-(b:P)", "P a LEFT JOIN K k ON k.dst = a.id LEFT JOIN P b ON b.id = k.src")

# A pattern, a condition, and the rest, which both languages spell alike.
QUERIES = [
    (NODES, "", "count(*)"),
    (HOP, "", "count(*)"),
    (EITHER_WAY, "", "count(*)"),
    (THREE, "", "count(*)"),
    (THREE, "b.age < 30 AND c.town <> 'town-3'", "count(*)"),
    (NODES, "a.age > 40", "a.town AS t, count(*) AS n ORDER BY n DESC, t LIMIT 5"),
    (NODES, "", "a.town, a.age, count(*), min(a.score), max(a.id)"),
    (NODES, "", "a.nick, a.age, count(DISTINCT a.town)"),
    (NODES, "", "a.name AS t, count(*) AS n ORDER BY n DESC, t DESC LIMIT 7"),
    (HOP, "", "a.town, b.town, count(*)"),
    (HOP, "", "a.id, b.id, count(*), sum(k.since)"),
    (HOP, "", "a.id, a.name, count(DISTINCT b.town), sum(b.age), max(k.weight)"),
    (HOP, "", "a.id, b.town, count(*)"),
    (HOP, "", "b.id AS i, b.town, count(DISTINCT a.age) AS n ORDER BY n DESC, i LIMIT 20"),
    (HOP, "", "b.name AS t, b.age AS g, count(*) AS n ORDER BY n DESC, t, g LIMIT 20"),
    (HOP, "", "count(DISTINCT b.id), count(DISTINCT b.nick), count(b.nick), count(a.id)"),
    (HOP, "a.town = b.town", "count(*), min(k.since), max(a.score)"),
    (HOP, "a.town <= b.town AND a.name > b.name", "count(*)"),
    (HOP, "a.nick <> b.nick OR a.nick >= b.town", "count(*)"),
    (HOP, "b.age = 40", "a.id, k.since, k.weight"),
    (EITHER_WAY, "k.since > 2020", "a.id, count(*), sum(k.since)"),
    (OPTIONAL, "", "a.id, count(b.id), count(DISTINCT b.id), count(*), max(b.name)"),
    (OPTIONAL, "", "b.id, b.town, count(*)"),
    (TWO, "k.since + l.since > 4040 AND a.age - c.age < 5", "count(*), sum(c.age)"),
    (TWO, "a.town = c.town", "a.town, count(*), max(k.weight)"),
    (TWO, "a.age < 30 AND l.since = 2001 AND c.town = 'town-7'", "a.id, c.id"),
    (TWO, "", "a.age, count(DISTINCT c.id), sum(DISTINCT c.id)"),
    (TWO, "", "c.name, count(DISTINCT a.name)"),
    (CYCLE, "", "a.id, count(*), sum(m.since)"),
    (CYCLE, "a.age < b.age", "count(*)"),
    (NODES, "", "a.nick AS k, a.name AS t, a.id AS i ORDER BY k DESC, t, i"),
    (HOP, "", "b.town AS t, k.since AS s, a.name AS u, b.score AS f ORDER BY t, s DESC, u DESC, f"),
]


def draw_persons(rng, ids):
    count = len(ids)
    # Names share prefixes of every length, and some are prefixes of others.
    names = ["ab\0é€z" * (key % 4) + f"{key % 9000:x}" for key in ids]
    nicks = pa.array([f"n{n}" for n in rng.integers(0, 50, count)], mask=rng.random(count) < 0.1)
    towns = [f"town-{town}" for town in rng.integers(0, 40, count)]
    columns = {"name": names, "town": towns, "nick": nicks, "age": rng.integers(18, 90, count)}
    return pa.table({"id": ids, **columns, "score": rng.random(count)})


def draw_edges(rng, count, has_repeats):
    """Skewed, so that there are hubs, cycles and self-loops."""
    pairs = (rng.random((count, 2)) ** [1.5, 2.5] * PERSONS).astype(np.int64)
    src, dst = (pairs if has_repeats else np.unique(pairs, axis=0)).T
    return pa.table(
        {"src": src, "dst": dst, "since": rng.integers(2000, 2026, len(src)), "weight": rng.random(len(src))}
    )


@pytest.fixture(
    scope="module",
    params=[(32_768, 1, False), (1_000, 2, False), (4_096, 2, True)],
    ids=["one chunk", "many chunks", "changed"],
)
def graphs(request):
    chunk_size, threads, is_changed = request.param
    rng = np.random.default_rng(11)
    options = {"chunk_size": chunk_size, "threads": threads, "compaction_threshold_ratio": float("inf")}
    with anabranch.GraphStore.create(anabranch.MemoryBackend(), SCHEMA, **options) as store, duckdb.connect() as sql:
        persons, edges = draw_persons(rng, np.arange(PERSONS)), draw_edges(rng, 5 * PERSONS, is_changed)
        store.upsert_nodes("P", persons)
        store.upsert_edges("K", edges)
        store.compact()
        sql.execute("SET default_null_order = 'nulls_last_on_asc_first_on_desc'")
        sql.execute("CREATE TABLE P AS FROM persons; CREATE TABLE E AS FROM edges")
        if is_changed:
            moved, added = draw_persons(rng, np.arange(0, PERSONS, 17)), draw_edges(rng, 3_000, True)
            store.upsert_nodes("P", moved)
            store.upsert_edges("K", added)
            store.delete_nodes("P", list(range(5, PERSONS, 23)))
            sql.execute("""
                DELETE FROM P WHERE id % 17 = 0; INSERT INTO P FROM moved; INSERT INTO E FROM added;
                DELETE FROM P WHERE id % 23 = 5; DELETE FROM E WHERE src % 23 = 5 OR dst % 23 = 5
            """)
        sql.execute("CREATE TABLE K AS SELECT *, row_number() OVER () AS n FROM E")
        yield store, sql


@pytest.mark.parametrize(("pattern", "condition", "result"), QUERIES, ids=[" ".join(query[1:]) for query in QUERIES])
def test_answers_agree_with_joins(graphs, pattern, condition, result):
    store, sql = graphs
    where = f"WHERE {condition}" if condition else ""
    items, order_by, order = result.partition("ORDER BY")
    group_by = "GROUP BY ALL" if "(" in items else ""
    expected = sql.execute(f"SELECT {items} FROM {pattern[1]} {where} {group_by} {order_by}{order}").fetchall()
    assert expected not in ([], [(0,)])
    arrange = list if order else lambda rows: sorted(rows, key=repr)
    # The second run takes over the first one's readers.
    for _ in range(2):
        found = store.execute(f"MATCH {pattern[0]} {where} RETURN {result}")
        assert arrange(tuple(row.values()) for row in found) == arrange(expected)


def test_collected_lists_keep_their_groups(graphs):
    store, sql = graphs
    found = store.execute(f"MATCH {HOP[0]} RETURN a.id AS id, collect(b.id) AS all, collect(DISTINCT b.town) AS towns")
    expected = sql.execute(
        f"SELECT a.id, list_sort(list(b.id)), list_sort(list(DISTINCT b.town)) FROM {HOP[1]} GROUP BY 1"
    )
    assert sorted((row["id"], sorted(row["all"]), sorted(row["towns"])) for row in found) == sorted(expected.fetchall())


def test_equal_keys_meet_whether_or_not_they_come_with_codes():
    with anabranch.open(threads=1) as store:
        # Whole batches of small integers, then some that are too large for codes, then the first again as floats.
        found = store.execute(
            "UNWIND range(0, 29999) AS i WITH i, i % 5000 AS n "
            "RETURN CASE i / 10000 WHEN 0 THEN n WHEN 1 THEN n * 100000000 ELSE toFloat(n) END AS key, count(*) AS rows"
        )
    expected = {0: 6} | dict.fromkeys(range(1, 5000), 4) | {n * 10**8: 2 for n in range(1, 5000)}
    assert len(found) == len(expected)
    assert {row["key"]: row["rows"] for row in found} == expected


@pytest.mark.parametrize(
    "expression", ["9223372036854775000 + i", "-9223372036854775000 - i", "i - (-9223372036854775000)"]
)
def test_an_overflow_in_a_batch_is_reported(expression):
    with anabranch.open() as store:
        assert len(store.execute(f"UNWIND range(0, 807) AS i RETURN {expression}")) == 808
        with pytest.raises(anabranch.QueryError, match="64-bit"):
            store.execute(f"UNWIND range(0, 809) AS i RETURN {expression}")
