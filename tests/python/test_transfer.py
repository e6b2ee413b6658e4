"""Whole graphs out and in again, and as other projects' own tools read and write them."""

import datetime as dt
import os
import random
import subprocess
import sys
import uuid
import warnings
from collections import Counter
from decimal import Decimal

import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet as pq
import pytest
from command_line import ROOT, SHARED_DATA, Cli, needs_shared_data

import anabranch
import anabranch.icebug

ROUNDS = 200 if os.environ.get("ANABRANCH_LONG_TESTS") else 12
TEXTS = ["", " ", "NA", "007", 'a,"b"\r\n', "é\t", "=1+1", "1,234", "[1]", "sep=;"]
# Types that every format holds, and then the rest.
COMMON = {
    "BOOL": [True, False],
    "INT32": [0, -(2**31)],
    "INT64": [2**63 - 1, -5],
    "DOUBLE": [1.234, -0.0, 1e300, float("inf"), float("nan")],
    "FLOAT": [0.1],
    "STRING": TEXTS,
    "DATE": [dt.date(1, 1, 1), dt.date(2020, 3, 4)],
    "TIMESTAMP": [dt.datetime(1969, 7, 20, 1, 2, 3, 4)],
    "INT64[]": [[], [1, None]],
    "STRING[]": [TEXTS],
}
RARE = {
    "UINT64": [2**64 - 1, 0],
    "DECIMAL(9, 3)": [Decimal("1.234"), Decimal("-0.5")],
    "BLOB": [b"", b"\xff\\x00 ", b"NA"],
    "UUID": [uuid.UUID(int=7)],
    "TIME": [dt.time(9, 30), dt.time(0, 0, 0, 1)],
    "TIMESTAMP_TZ": [dt.datetime(2020, 3, 4, tzinfo=dt.UTC)],
    "INTERVAL": [dt.timedelta(days=-1, microseconds=5)],
    "DOUBLE[2]": [[float("nan"), 0.5]],
    "STRUCT(a DATE, b BLOB[])": [{"a": dt.date(2020, 3, 4), "b": [b"\0"]}],
}
UNDECLARED = [
    *COMMON.values(),
    *[values for name, values in RARE.items() if "STRUCT" not in name],
    [1, 1.0, "1", [1, "a"]],
]


def contents(store):
    """Without element ids, which are each store's own."""

    def text(element):
        return repr((sorted(getattr(element, "labels", [])), sorted(element.properties.items())))

    nodes = Counter(text(row["n"]) for row in store.execute("MATCH (n) RETURN n"))
    rows = store.execute("MATCH (a)-[r]->(b) RETURN a, r, b")
    return nodes, Counter((text(row["a"]), row["r"].type, text(row["r"]), text(row["b"])) for row in rows)


def random_graph(chance, types, *, is_simple):
    """A simple graph has only what icebug and GraphAr hold as it is."""

    def columns():
        return {f"p {i}": chance.choice(list(types)) for i in range(chance.randrange(4))}

    def ddl(properties):
        return "".join(f", `{name}` {type_name}" for name, type_name in properties.items())

    def values(properties):
        return {name: chance.choice([None, *types[type_name]]) for name, type_name in properties.items()}

    store = anabranch.open(chunk_size=chance.choice([2, 1000]))
    keys = {"A": chance.sample(range(-9, 9), chance.randrange(9)), "B": chance.sample(TEXTS, chance.randrange(5))}
    for table, key_type in (("A", "INT64"), ("B", "STRING")):
        properties = columns()
        store.execute(f"CREATE NODE TABLE {table}(k {key_type} PRIMARY KEY{ddl(properties)})")
        store.upsert_nodes(table, [{"k": key, **values(properties)} for key in keys[table]])
    tables = {"R": [("A", "A")], "S": [("A", "B")]}
    if not is_simple:
        store.execute("CREATE NODE TABLE `a/..`(k STRING, day DATE, PRIMARY KEY (k, day))")
        keys["a/.."] = [(text, dt.date(2020, 3, 4)) for text in TEXTS[:3]]
        store.upsert_nodes("a/..", [{"k": k, "day": day} for k, day in keys["a/.."]])
        tables |= {"T": [("A", "a/.."), ("B", "A")], "U": [("a/..", "B")]}
    for table, pairs in tables.items():
        properties = columns()
        ends = ", ".join(f"FROM `{src}` TO `{dst}`" for src, dst in pairs)
        store.execute(f"CREATE REL TABLE {table}({ends}{ddl(properties)}{chance.choice(['', ', MULTI'])})")
        edges = [
            {"src": chance.choice(keys[src]), "dst": chance.choice(keys[dst]), "src_table": src, "dst_table": dst}
            for src, dst in chance.choices(pairs, k=chance.randrange(12))
            if keys[src] and keys[dst]
        ]
        store.upsert_edges(table, [edge | values(properties) for edge in edges])
    if chance.random() < 0.5:
        store.compact()
    store.delete_nodes("A", keys["A"][:1])
    return store


def add_schemaless_data(store, chance):
    pools = {name: chance.choice(UNDECLARED) for name in ("x", "src", "X")}
    for labels in [":L:M", *chance.choices(["", ":L", ":L:M", ":l"], k=7)]:
        store.execute(
            f"CREATE (n{labels}) SET n = $p", {"p": {name: chance.choice(pool) for name, pool in pools.items()}}
        )
    for _ in range(8):
        store.execute(
            "MATCH (a), (b) WITH a, b SKIP $skip LIMIT 1 CREATE (a)-[:E {src: $value}]->(b)",
            {"skip": chance.randrange(120), "value": chance.choice(pools["src"])},
        )
    store.execute("MATCH (n:M) WITH n LIMIT 1 REMOVE n:L SET n:N")
    store.execute("MATCH (n:B) WITH n LIMIT 1 SET n:Extra")


def copied(store, graph_format, folder):
    store.export_to(graph_format, folder)
    copy = anabranch.open()
    copy.import_from(graph_format, folder)
    copy.verify()
    return copy


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("graph_format", ["parquet", "csv"])
def test_plain_exports_lose_nothing(graph_format, seed, tmp_path):
    chance = random.Random(seed)
    store = random_graph(chance, COMMON | RARE, is_simple=False)
    add_schemaless_data(store, chance)
    copy = copied(store, graph_format, tmp_path)
    assert contents(copy) == contents(store)
    assert copy.info().schema_cypher == store.info().schema_cypher
    head = copy.head
    assert copy.import_from(graph_format, tmp_path) == head


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("graph_format", ["icebug", "graphar"])
def test_what_a_format_holds_comes_back_with_no_warning(graph_format, seed, tmp_path):
    store = random_graph(random.Random(seed), COMMON, is_simple=True)
    assert contents(copied(store, graph_format, tmp_path / "new")) == contents(store)


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("graph_format", ["icebug", "graphar"])
def test_any_graph_keeps_its_nodes_and_edges(graph_format, seed, tmp_path):
    chance = random.Random(seed)
    store = random_graph(chance, COMMON | RARE, is_simple=False)
    add_schemaless_data(store, chance)
    with pytest.warns(anabranch.AnabranchWarning):
        copy = copied(store, graph_format, tmp_path)
    degrees = "MATCH (n) RETURN COUNT { (n)-->() } AS out, COUNT { (n)<--() } AS `in` ORDER BY out, `in`"
    assert copy.execute(degrees) == store.execute(degrees)


@pytest.mark.parametrize(
    ("graph_format", "expected"),
    [
        ("icebug", ["P.price", "L_M.x", "L_M has no declared key", "one label", "R_P_P"]),
        ("graphar", ["P.price", "L_M.x"]),
    ],
)
def test_what_a_format_cannot_hold_is_named(graph_format, expected, tmp_path):
    store = anabranch.open()
    store.execute("CREATE NODE TABLE P(k INT64 PRIMARY KEY, price DECIMAL(5, 2))")
    store.execute("CREATE (p:P {k: 1, price: 1.5})-[:R]->(p)-[:R]->(:L:M {x: 1}), (:L:M {x: 'a'})")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        copy = copied(store, graph_format, tmp_path)
    assert [part for part in expected if not any(part in str(each.message) for each in caught)] == []
    assert copy.execute("MATCH (p:P) RETURN p.price AS price") == [{"price": "1.50"}]


@pytest.fixture
def parts(tmp_path):
    cli = Cli(tmp_path)
    assert cli.run(ROOT / "examples" / "parts" / "run.sh", cli.repo)[0] == 0
    return cli


@pytest.mark.parametrize("graph_format", ["parquet", "csv"])
def test_an_old_version_loads_again_by_its_schema(parts, graph_format):
    assert parts.json("export", "--to", graph_format, "out", "--ref", "2026-01")["edges"] == 6
    parts("init", "--repo", "copy", "--schema", "out/schema.cypher")
    parts("load", "--repo", "copy", f"Part=out/Part.{graph_format}", f"CONTAINS=out/CONTAINS.{graph_format}")
    parts("restore", "2026-01")
    assert contents(anabranch.GraphStore(parts.folder / "copy")) == contents(anabranch.GraphStore(parts.repo))


def test_an_export_overwrites_nothing_and_a_failed_one_leaves_nothing(parts):
    parts.write("out/mine.txt", "keep")
    assert "already there" in parts.fails("export", "--to", "csv", "out")
    assert "did you mean 'CONTAINS'" in parts.fails("export", "--to", "icebug", "new", "--add-reverse-edges=CONTAIN")
    assert sorted(path.name for path in parts.folder.iterdir()) == ["out", "store"]
    assert [path.name for path in (parts.folder / "out").iterdir()] == ["mine.txt"]


@pytest.mark.parametrize(("graph_format", "inside"), [("parquet", '"Part.parquet"'), ("graphar", "Part.vertex.yml")])
def test_an_import_reads_nothing_outside_its_folder(parts, graph_format, inside):
    parts("export", "--to", graph_format, "out")
    parts("export", "--to", graph_format, "other")
    (listing,) = (path for path in (parts.folder / "out").glob("*.[jy]*") if inside in path.read_text())
    listing.write_text(listing.read_text().replace(inside, inside.replace("Part", "../other/Part")))
    assert "leads outside" in parts.fails("import", "--repo", "copy", "--from", graph_format, "out")


def test_formulas_can_be_escaped(parts):
    parts("execute", "CREATE (:Part {sku: '@x', name: ' =1+1', grams: -1})")
    parts("export", "--to", "csv", "out", "--escape-formulas")
    assert "'@x,' =1+1,-1\n" in (parts.folder / "out" / "Part.csv").read_text()
    assert "2 cell" in parts.stderr


def test_reverse_edges(parts):
    parts("execute", "MATCH (p:Part {sku: 'hub'}) CREATE (p)-[:CONTAINS {quantity: 7}]->(p)")
    assert parts.json("export", "--to", "icebug", "--add-reverse-edges", "out")["edges"] == 13
    parts("import", "--repo", "copy", "--from", "icebug", "out")
    query = "MATCH (:Part {sku: 'hub'})-[c]->(p) RETURN p.sku, c.quantity ORDER BY p.sku"
    assert parts.rows(query, "--repo", "copy") == [["hub", 7], ["wheel", 1]]


@pytest.mark.parametrize(
    ("file", "column", "values"),
    [("indptr", "ptr", [0, 6]), ("indptr", "ptr", [0, 6, 5, 6, 6, 6, 6, 6]), ("indices", "target", [7] * 6)],
)
def test_damaged_icebug_is_refused(parts, file, column, values):
    parts("export", "--to", "icebug", "out")
    pq.write_table(pa.table({column: values}), parts.folder / "out" / f"{file}_CONTAINS.parquet")
    assert f"{file}_CONTAINS.parquet" in parts.fails("import", "--repo", "copy", "--from", "icebug", "out")
    assert not (parts.folder / "copy").exists()
    assert "_CONTAINS.parquet" in parts.fails("query", "--repo", "out", "MATCH (a)-->(b) RETURN a.sku, b.sku")


@pytest.mark.parametrize("seed", range(6))
def test_ladybug_mounts_our_icebug_and_gives_our_answers(seed, tmp_path):
    ladybug = pytest.importorskip("ladybug")
    types = COMMON | {
        "INT8": [-5],
        "INT16": [-5],
        "UINT8": [255],
        "UINT16": [65535],
        "UINT32": [2**32 - 1],
        "UINT64": [5],
        "BLOB": [b"\xff"],
    }
    store = random_graph(random.Random(seed), types, is_simple=True)
    store.execute(
        "CREATE REL TABLE Every(FROM A TO A" + "".join(f", c{i} {name}" for i, name in enumerate(types)) + ")"
    )
    store.upsert_nodes("A", [{"k": 100}])
    store.upsert_edges(
        "Every", [{"src": 100, "dst": 100} | {f"c{i}": pool[-1] for i, pool in enumerate(types.values())}]
    )
    store.export_to("icebug", tmp_path / "it's here")

    connection = ladybug.Connection(ladybug.Database(":memory:", buffer_pool_size=2**27))
    for statement in (tmp_path / "it's here" / "schema.cypher").read_text().splitlines():
        connection.execute(statement)
    for table in store.info().tables:
        returned = ", ".join(["a.k", "b.k"] * table.is_edge + [f"x.`{name}`" for name in table.properties])
        ends = table.endpoints[0] if table.is_edge else None
        pattern = f"(a:{ends[0]})-[x:{table.name}]->(b:{ends[1]})" if ends else f"(x:{table.name})"
        query = f"MATCH {pattern} RETURN {returned}"
        ours = Counter(repr(list(row.values())) for row in store.execute(query))
        assert Counter(map(repr, connection.execute(query).get_all())) == ours, query


@pytest.fixture
def duckdb_graph(tmp_path):
    duckdb = pytest.importorskip("duckdb")
    with duckdb.connect(tmp_path / "g.duckdb") as connection:
        connection.execute("""
            CREATE TABLE nodes_person AS FROM (VALUES (7, 'Ada', ['x']), (3, 'Bo', [])) t(id, name, tags);
            CREATE TABLE nodes_city AS FROM (VALUES ('Oslo')) t(name);
            CREATE TABLE edges_visited AS FROM (VALUES (1, 7, 'Oslo'), (2, 7, 'Oslo')) t(n, source, target);
        """)
    cli = Cli(tmp_path)
    cli.write("in.cypher", "CREATE REL TABLE visited(FROM person TO city, n INT32);")
    return cli


VISITS = "MATCH (p:person)-[v:visited]->(c:city) RETURN p.name, p.tags, v.n, c.name ORDER BY v.n"
VISITED = [["Ada", ["x"], 1, "Oslo"], ["Ada", ["x"], 2, "Oslo"]]


def test_a_duckdb_file_imports(duckdb_graph):
    assert "--schema" in duckdb_graph.fails("import", "--from", "duckdb", "g.duckdb")
    duckdb_graph("import", "--from", "duckdb", "g.duckdb", "--schema", "in.cypher")
    assert duckdb_graph.rows(VISITS) == VISITED
    store = anabranch.open()
    store.import_from("duckdb", duckdb_graph.folder / "g.duckdb", schema=duckdb_graph.folder / "in.cypher")
    assert contents(store) == contents(anabranch.GraphStore(duckdb_graph.repo))


def test_we_read_what_icebug_format_writes(duckdb_graph):
    pytest.importorskip("icebug_format")
    convert = [sys.executable, "-c", "from icebug_format.cli import main; main()"]
    status, _, message = duckdb_graph.run(
        *convert, "--source-db", "g.duckdb", "--schema", "in.cypher", "--output-db", "out.duckdb"
    )
    assert status == 0, message
    duckdb_graph("import", "--from", "icebug", "out")
    assert duckdb_graph.rows(VISITS) == VISITED
    assert duckdb_graph.rows(VISITS, "--repo", "out") == VISITED


def test_the_in_memory_form_goes_both_ways():
    icebug_format = pytest.importorskip("icebug_format")
    people, knows = pa.table({"id": [7, 3, 5]}), pa.table({"source": [7, 3, 3], "target": [3, 7, 5], "w": [1, 2, 3]})
    theirs = icebug_format.IcebugMemGraph.from_arrow_tables(people, knows)
    store = anabranch.open()
    anabranch.icebug.from_memory(store, theirs, "P", "K", "P")
    assert store.out_neighbors("P", 7, "K") == [3]
    ours = anabranch.icebug.to_memory(store, "K")
    for name in ("src", "dest", "indices", "indptr"):
        assert getattr(ours, name).to_pydict() == getattr(theirs, name).to_pydict()


READ_GRAPHAR = """
import sys
from graphar._core import AdjListType, EdgesCollection, GraphInfo, VerticesCollection
graph = GraphInfo.load(sys.argv[1])
skus = {vertex.id(): vertex.property("sku") for vertex in VerticesCollection.Make(graph, "Part")}
for edge in EdgesCollection.Make(graph, "Part", "CONTAINS", "Part", AdjListType.ordered_by_source):
    print(skus[edge.source()], skus[edge.destination()], edge.property("quantity"), sep=",")
"""


def test_graphar_reads_our_export(parts):
    pytest.importorskip("graphar")
    parts("execute", "MATCH (p:Part {sku: 'bell'}) SET p:Loud")
    parts("export", "--to", "graphar", "out")
    read = subprocess.check_output(
        [sys.executable, "-c", READ_GRAPHAR, parts.folder / "out" / "graph.graph.yml"], text=True
    )
    assert sorted(read.split()) == sorted((ROOT / "examples/parts/2026-04/contains.csv").read_text().split()[1:])


def test_graphar_with_orc_chunks_by_destination_and_no_key(tmp_path):
    cli = Cli(tmp_path)
    cli.write("g/g.graph.yml", "name: g\nprefix: ./\nvertices: [v.yml]\nedges:\n- e.yml\n")
    group = "property_groups: [{file_type: %s, properties: [{name: n, data_type: int32}]}]"
    cli.write("g/v.yml", "type: V\nchunk_size: 2\n" + group % "orc")
    sizes = "chunk_size: 5\nsrc_chunk_size: 2\ndst_chunk_size: 2\n"
    kind = "adj_lists: [{ordered: false, aligned_by: dst, file_type: orc}]\n"
    cli.write("g/e.yml", "src_type: V\nedge_type: E\ndst_type: V\n" + sizes + kind + group % "json")
    lists = "g/V_E_V/unordered_by_dest"
    for name, count in {
        "g/V/vertex_count": 3,
        f"{lists}/vertex_count": 3,
        f"{lists}/edge_count0": 0,
        f"{lists}/edge_count1": 1,
    }.items():
        cli.write(name, count.to_bytes(8, "little"))
    chunks = {
        "g/V/n/chunk0": {"n": [10, 11]},
        "g/V/n/chunk1": {"n": [12]},
        f"{lists}/adj_list/part1/chunk0": {"s": [1], "d": [2]},
    }
    for name, columns in chunks.items():
        pyarrow.orc.write_table(pa.table(columns), tmp_path / cli.write(name, ""))
    cli.write(f"{lists}/n/part1/chunk0", '{"n": 5}')
    cli("import", "--from", "graphar", "g")
    assert cli.rows("MATCH (a:V)-[e:E]->(b:V) RETURN a.n, e.n, b.n") == [[11, 5, 12]]

    cli.write("g/V/vertex_count", (4).to_bytes(8, "little"))
    assert "count files say 4" in cli.fails("import", "--from", "graphar", "g")


@needs_shared_data
@pytest.mark.parametrize(
    ("graph", "nodes", "edges", "query", "rows"),
    [
        ("modern_graph", 6, 6, "MATCH ({name: 'marko'})-[c:created]->(s) RETURN s.name, c.weight", [["lop", 0.4]]),
        ("nebula", 81, 233, "MATCH (:player {name: 'Tim Duncan'})-[:serve]->(t) RETURN t.name", [["Spurs"]]),
        ("neo4j", 171, 253, "MATCH (p)-[:DIRECTED]->({title: 'Top Gun'}) RETURN p.name", [["Tony Scott"]]),
        ("ldbc/parquet", 9483, 0, "MATCH (o:organisation:university) RETURN count(o)", [[6380]]),
        (
            "ldbc_sample/parquet/ldbc_sample.graph.yml",
            903,
            6626,
            "MATCH (p {id: 933}) RETURN p.firstName",
            [["Mahinda"]],
        ),
        (
            "ldbc_sample/parquet/ldbc_sample_date.graph.yml",
            903,
            6626,
            "MATCH ()-[k]->() RETURN min(k.`creationDate-date`.year)",
            [[2010]],
        ),
        (
            "ldbc_sample/parquet/ldbc_sample_timestamp.graph.yml",
            903,
            6626,
            "MATCH ()-[k]->() RETURN min(k.`creationDate-timestamp`.year)",
            [[2010]],
        ),
        (
            "ldbc_sample/parquet/ldbc_sample_with_feature.graph.yml",
            903,
            6626,
            "MATCH (p) RETURN count(p.feature[0])",
            [[903]],
        ),
    ],
)
def test_graphs_written_by_graphar_import(graph, nodes, edges, query, rows, tmp_path):
    cli = Cli(tmp_path)
    cli("import", "--from", "graphar", SHARED_DATA / "graphar" / graph)
    assert cli.rows("RETURN COUNT { () } AS nodes, COUNT { ()-->() } AS edges") == [[nodes, edges]]
    assert cli.rows(query) == rows
