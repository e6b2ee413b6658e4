"""Random histories of an indexed table and an indexed label. Each index is held against plain Python."""

import datetime as dt
import math
import os
import random
from collections import Counter

import pytest

import anabranch

SEEDS = range(100 if os.environ.get("ANABRANCH_LONG_TESTS") else 4)
WORDS = ["ant", "bee", "cat", "dog", "eel", "fox", "gnu"]
TABLE = "CREATE NODE TABLE Doc(id INT64 PRIMARY KEY, rank INT64, code STRING, body STRING, v FLOAT[3]);"
INDEXES = """
    CREATE INDEX FOR (d:Doc) ON (d.rank);
    CREATE INDEX FOR (d:Doc) ON (d.body);
    CREATE CONSTRAINT FOR (d:Doc) REQUIRE d.code IS UNIQUE;
    CREATE FULLTEXT INDEX FOR (d:Doc) ON EACH [d.body];
    CREATE VECTOR INDEX FOR (d:Doc) ON d.v OPTIONS {indexConfig: {`vector.similarity_function`: 'euclidean'}};
"""
FILTERS = {
    "d.rank = 3": lambda row: row["rank"] == 3,
    "d.rank IN [1, 4.0, null]": lambda row: row["rank"] in (1, 4),
    "2 < d.rank <= 4": lambda row: row["rank"] in (3, 4),
    "d.body STARTS WITH 'b'": lambda row: (row["body"] or "").startswith("b"),
    "d.code = 'c7'": lambda row: row["code"] == "c7",
}


def bm25(texts, query):
    words = {key: text.split() for key, text in texts.items() if text}
    scores = Counter()
    for term in set(query.split()):
        holders = {key: each for key, each in words.items() if term in each}
        rarity = math.log(1 + (len(words) - len(holders) + 0.5) / (len(holders) + 0.5))
        for key, each in holders.items():
            relative_length = len(each) * len(words) / sum(map(len, words.values()))
            scores[key] += rarity * each.count(term) * 2.2 / (each.count(term) + 1.2 * (0.25 + 0.75 * relative_length))
    return scores


def scan(store, ref=None):
    rows = store.execute(
        "MATCH (d:Doc) RETURN d.id AS id, d.rank AS rank, d.code AS code, d.body AS body, d.v AS v", ref=ref
    )
    return {row["id"]: row for row in rows}


def check(store, ref, rows, rng):
    assert scan(store, ref) == rows
    codes = [row["code"] for row in rows.values() if row["code"]]
    assert len(codes) == len(set(codes))
    for predicate, passes in FILTERS.items():
        found = store.execute(f"MATCH (d:Doc) WHERE {predicate} RETURN d.id AS id ORDER BY id", ref=ref)
        assert [row["id"] for row in found] == sorted(key for key, row in rows.items() if passes(row)), predicate

    query = " ".join(rng.sample(WORDS, 2))
    hits = store.text_search("Doc", "body", query, 1000, ref, columns=["id"]).to_pydict()
    assert hits["_score"] == sorted(hits["_score"], reverse=True)
    expected = bm25({key: row["body"] for key, row in rows.items()}, query)
    assert dict(zip(*hits.values(), strict=True)) == pytest.approx(expected)

    point = [rng.random() * 4 for _ in range(3)]
    nearness = sorted((1 / (1 + math.dist(point, row["v"]) ** 2) for row in rows.values() if row["v"]), reverse=True)
    assert store.vector_search("Doc", "v", point, 5, ref)["_score"].to_pylist() == pytest.approx(nearness[:5], rel=1e-5)


def random_row(rng):
    values = {
        "rank": rng.randrange(6),
        "code": f"c{rng.randrange(150)}",
        "body": " ".join(rng.choices(WORDS, k=rng.randrange(6))),
        "v": [float(rng.randrange(5)) for _ in range(3)],
    }
    return {"id": rng.randrange(40)} | {name: value if rng.random() < 0.8 else None for name, value in values.items()}


def upsert(store, rows, rng, is_declared):
    batch = {row["id"]: row for row in (random_row(rng) for _ in range(rng.randrange(1, 8)))}
    after = rows | batch
    codes = [row["code"] for row in after.values() if row["code"]]
    try:
        if is_declared and rng.random() < 0.5:
            store.upsert_nodes("Doc", list(batch.values()))
        else:
            store.execute("UNWIND $rows AS r MERGE (d:Doc {id: r.id}) SET d += r", {"rows": list(batch.values())})
    except anabranch.ConstraintError:
        assert len(codes) > len(set(codes))
        return rows
    return after


@pytest.mark.parametrize("is_declared", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_indexed_answers_equal_a_scan_at_every_version(seed, is_declared, tmp_path):
    rng = random.Random(seed)
    # Two branches that create a schemaless node with one id make two nodes, unless a constraint says otherwise.
    schema = (TABLE if is_declared else "CREATE CONSTRAINT FOR (d:Doc) REQUIRE d.id IS UNIQUE;") + INDEXES
    store = anabranch.GraphStore.create(tmp_path / "store", schema, chunk_size=rng.choice([3, 8, 1000]))
    upsert(store, {}, rng, is_declared)
    store.execute("MERGE (d:Doc {id: 0}) SET d.rank = 0, d.code = 'c', d.body = 'ant', d.v = [1.0, 1.0, 1.0]")
    store.branch("side")
    versions = {store.head: scan(store)}
    for _ in range(70):
        branch, other = rng.sample(["main", "side"], 2)
        store = store.checkout(branch)
        rows, choice = versions[store.head], rng.randrange(20)
        if choice < 10:
            rows = upsert(store, rows, rng, is_declared)
        elif choice < 12:
            gone = rng.sample(range(40), rng.choice([3, 30]))
            store.execute("MATCH (d:Doc) WHERE d.id IN $gone DELETE d", {"gone": gone})
            rows = {key: row for key, row in rows.items() if key not in gone}
        elif choice < 15:
            store.compact()
        elif choice < 17:
            store.merge_branch(other, on_conflict=rng.choice(["ours", "theirs"]))
            rows = scan(store)
        elif choice < 18:
            ref, rows = rng.choice(list(versions.items()))
            store.restore(ref)
        elif choice < 19:
            store = anabranch.GraphStore(tmp_path / "store", branch=branch)
        elif rng.random() < 0.3:
            store.expire(dt.datetime.now(dt.UTC))
            versions = {head: versions[head] for head in store.branches().values()}
        versions[store.head] = rows
        check(store, None, rows, rng)
    for ref, rows in versions.items():
        check(store, ref, rows, rng)
    store.verify()
