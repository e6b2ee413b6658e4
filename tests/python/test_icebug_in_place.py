"""An icebug folder, queried as it is."""

import datetime as dt
import itertools
import random
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import anabranch

QUERIES = [
    "MATCH (a:P) RETURN properties(a)",
    "MATCH (a:P) WHERE a.age IS NULL RETURN count(*)",
    "MATCH (a:P) WHERE a.age > 3 RETURN a.age, count(*), count(a.born)",
    "MATCH (a)-[k:K]->(b) RETURN a.id, b.id, k.w",
    "MATCH (a:P {id: $key})<-[k]-(b) RETURN b.id, k.w",
    "MATCH (a)-->(b)-->(c)-->(a) RETURN count(*)",
    "MATCH (a:P {id: $key})-[*1..3]-(b) RETURN count(*), count(DISTINCT b)",
    "MATCH ()-[k]->() RETURN count(DISTINCT elementId(k))",
]


def write_folder(folder, keys, edge_count, rng):
    """With keys and neighbours in no order, parallel edges, loops, and several row groups."""
    degrees = Counter(rng.randrange(len(keys)) for _ in range(edge_count))
    tables = {
        "nodes_P": {
            "id": keys,
            "tags": [{"a": [1, 2], "b": "x"} for _ in keys],
            "age": [rng.choice([None, 2, 5, 9]) for _ in keys],
            "born": [rng.choice([None, dt.date(2001, 2, 3)]) for _ in keys],
        },
        "indices_K": {
            "target": pa.array([rng.randrange(len(keys)) for _ in range(edge_count)], pa.uint64()),
            "w": pa.array(range(edge_count), pa.int32()),
        },
        "indptr_K": {"ptr": list(itertools.accumulate((degrees[row] for row in range(len(keys))), initial=0))},
    }
    folder.mkdir()
    for stem, columns in tables.items():
        pq.write_table(pa.table(columns), folder / f"{stem}.parquet", row_group_size=7)
    return folder


@pytest.mark.parametrize(("spell", "edge_count"), [(int, 90), (str, 90), ("é{}".format, 30), (int, 0)])
def test_it_gives_the_answers_of_its_import(spell, edge_count, tmp_path):
    rng = random.Random(edge_count)
    keys = [spell(key) for key in rng.sample(range(-50, 50), 20)]
    folder = write_folder(tmp_path / "graph", keys, edge_count, rng)
    imported, mounted = anabranch.open(), anabranch.GraphStore(folder)
    imported.import_from("icebug", folder)
    for query, key in itertools.product(QUERIES, (keys[0], keys[7], spell(99))):
        ours, theirs = (Counter(map(repr, store.execute(query, {"key": key}))) for store in (mounted, imported))
        assert ours == theirs, query
    assert sorted(mounted.out_neighbors("P", keys[3], "K")) == sorted(imported.out_neighbors("P", keys[3], "K"))


def test_nothing_is_written_and_only_what_a_query_needs_is_read(tmp_path):
    folder = write_folder(tmp_path / "graph", [1, 2, 2], 5, random.Random(1))
    pq.write_table(pa.table({"ptr": [9]}), folder / "indptr_K.parquet")
    files = sorted(folder.iterdir())
    with anabranch.open(folder) as store:
        assert store.execute("MATCH (p:P) RETURN sum(p.id) AS total") == [{"total": 5}]
        with pytest.raises(anabranch.InputError, match="two nodes have the key 2"):
            store.execute("MATCH (p:P {id: 1}) RETURN p")
        with pytest.raises(anabranch.InputError, match=r"indptr_K\.parquet"):
            store.execute("MATCH (a)-[k]->(b) RETURN k.w")
        for refused in (lambda: store.execute("CREATE ()"), lambda: store.tag("v1"), store.compact, store.verify):
            with pytest.raises(anabranch.StorageError, match="import it"):
                refused()
    assert sorted(folder.iterdir()) == files
