"""Writes the sample store, which uses every stored feature. Whoever adds one extends this.

Usage: python tests/python/sample_store.py tests/stores/NAME.tar.xz

An archive that was part of a release is never written again: add another beside it.
"""

import datetime as dt
import json
import sys
import tarfile
import tempfile
import uuid
from decimal import Decimal
from hashlib import sha256
from pathlib import Path

import anabranch

TYPES = {
    "BOOL": True,
    **{f"INT{bits}": -(2 ** (bits - 1)) for bits in (8, 16, 32, 64)},
    **{f"UINT{bits}": 2**bits - 1 for bits in (8, 16, 32, 64)},
    "FLOAT": 0.5,
    "DOUBLE": -0.0,
    "DECIMAL(30, 3)": Decimal("-123456789012345678901234567.891"),
    "STRING": "crème",
    "BLOB": b"\0\xff",
    "UUID": uuid.UUID(int=7),
    "DATE": dt.date(2020, 2, 29),
    "TIME": dt.time(9, 30, 0, 1),
    "TIMESTAMP": dt.datetime(1969, 7, 20, 20, 17),
    "TIMESTAMP_TZ": dt.datetime(2020, 3, 4, tzinfo=dt.UTC),
    "INTERVAL": dt.timedelta(days=-1, microseconds=5),
    "STRING[]": ["", None],
    "FLOAT[2]": [1.0, 2.5],
    "STRUCT(a DATE, b INT64[])": {"a": dt.date(1, 1, 1), "b": [1]},
}
SCHEMA = f"""
    CREATE NODE TABLE Typed(id INT64 PRIMARY KEY, {", ".join(f"`{name}` {name}" for name in TYPES)});
    CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, label STRING, grams INT32 NOT NULL DEFAULT 100, place FLOAT[2]);
    CREATE NODE TABLE Shelf(room STRING, level INT8, PRIMARY KEY (room, level));
    CREATE REL TABLE BESIDE(FROM Jar TO Jar, FROM Jar TO Shelf, gap DOUBLE);
    CREATE REL TABLE FILLS(FROM Jar TO Jar, day DATE KEY);
    CREATE REL TABLE TOUCHES(FROM Jar TO Jar, times INT64, MULTI)"""
EDGES = """
    MATCH (a:Jar {id: $id}), (b:Jar {id: 1000}), (s:Shelf)
    CREATE (a)-[:BESIDE {gap: 1.5}]->(b), (a)-[:BESIDE]->(s), (a)-[:FILLS {day: '2020-01-01'}]->(b),
           (a)-[:FILLS {day: '2020-01-02'}]->(b), (a)-[:TOUCHES {times: 1}]->(a), (a)-[:TOUCHES]->(a)"""
SCHEMALESS = """
    MATCH (j:Jar {id: $id}) SET j:Full
    CREATE (a:Cook:Guest {mail: toString($id), x: 1, at: datetime('2024-02-29T10:00:00.000000001[Europe/Oslo]')}),
           (b:Cook:Guest {x: [1.5, 'a'], at: time('10:00+01:00'), span: duration('P1M')}), ({x: 'none'}),
           (a)-[:KNOWS {since: 1}]->(b), (a)-[:KNOWS]->(b), (b)-[:OWNS]->(j)"""
INDEXES = """
    CREATE INDEX by_grams FOR (j:Jar) ON (j.grams);
    CREATE CONSTRAINT one_mail FOR (c:Cook) REQUIRE c.mail IS UNIQUE"""
# Enough for an HNSW graph and for two blocks of edges; for a tier of the commit index; and for a second log segment.
JARS, COMMITS, LONG_TEXT = 1100, 280, "long " * 80_000


def add_one_of_each(store, number):
    store.upsert_nodes("Typed", [{"id": number, **TYPES}, {"id": -number}])
    store.execute(EDGES, {"id": number})
    store.execute(SCHEMALESS, {"id": number})
    store.delete_nodes("Jar", [number + 500])


def write(where):
    store = anabranch.GraphStore.create(where, SCHEMA, chunk_size=512)
    labels = ["plum jam", "pickled pears", None]
    store.upsert_nodes("Jar", [{"id": i, "label": labels[i % 3], "place": [i % 40, i // 40]} for i in range(JARS)])
    store.upsert_nodes("Shelf", [{"room": "cellar", "level": 1}])
    store.tag("pinned")
    add_one_of_each(store, 1)
    store.execute("MATCH (a:Jar {id: 5}), (b:Jar) CREATE (a)-[:BESIDE {gap: toFloat(b.id)}]->(b)")
    store.compact()
    store.expire(dt.datetime.now(dt.UTC))

    store.execute(INDEXES)
    store.create_text_index("Jar", "label", "english")
    store.create_vector_index("Jar", "place", metric="l2")
    add_one_of_each(store, 2)
    store.tag("v1")
    side = store.branch("side")
    side.execute("MATCH (:Jar {id: 5})-[b:BESIDE]->(:Jar {id: 1090}) SET b.gap = 0.0")
    side.execute("MATCH (j:Jar {id: 2}) SET j.grams = 250", message="Weigh", author="cook", metadata={"scale": [1]})
    store.execute("ALTER TABLE Jar ADD lid BOOL DEFAULT true; ALTER TABLE TOUCHES RENAME times TO often")
    store.merge_branch("side")
    store.branch("ahead").execute("CREATE GRAPH attic; USE attic CREATE (:Jar {id: 'one'})")
    store.merge_branch("ahead")
    store.delete_branch("ahead")
    store.revert(store.execute("MATCH (j:Jar {id: 1}) DETACH DELETE j").ref)
    store.branch("unwritten")

    # Keys this long move the commit's list of them into a page.
    before = store.head
    store.upsert_nodes("Shelf", [{"room": LONG_TEXT + room, "level": 0} for room in "ab"])
    store.restore(before)
    for number in range(COMMITS):
        store.upsert_nodes("Jar", [{"id": 3, "grams": number}], message=LONG_TEXT if number % 90 == 0 else "")
    store.execute("ALTER TABLE Typed DROP BOOL; ALTER TABLE Shelf RENAME TO Rack; DROP TABLE FILLS")
    store.execute("MATCH (j:Jar {id: 4}) SET j.label = 'fig jams', j.place = [99, 99]")
    return store


def version_of(store, commit):
    """All that a user can read of a commit, as a digest."""

    def element(value):
        kind = sorted(value.labels) if isinstance(value, anabranch.Node) else (value.type, value.src, value.dst)
        return repr((value.id, kind, sorted(value.properties.items())))

    parts = [commit.parents, commit.time, commit.author, commit.message, commit.metadata, commit.operation]
    for graph in store.list_graphs(commit.ref):
        for query in ("MATCH (x) RETURN x", "MATCH ()-[x]->() RETURN x"):
            parts.append(
                (graph, sorted(element(row["x"]) for row in store.execute(query, ref=commit.ref, graph=graph)))
            )
    return sha256(repr(parts).encode()).hexdigest()[:16]


def contents(store):
    commits = {commit.ref: commit for name in store.branches() for commit in store.snapshots(name)}
    commits |= {ref: store.snapshots(ref)[-1] for ref in store.tags().values()}
    versions = {ref: version_of(store, commit) for ref, commit in commits.items()}
    return {"branches": store.branches(), "tags": store.tags(), "versions": versions}


def main(archive_path):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with write(folder / "folder") as store:
            (folder / "contents.json").write_text(json.dumps(contents(store), indent=1))
        anabranch.clone(folder / "folder", folder / "file.db")
        with tarfile.open(archive_path, "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name)


if __name__ == "__main__":
    main(sys.argv[1])
