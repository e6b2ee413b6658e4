"""Files for the bulk loaders of Neo4j and Neptune."""

import gzip
import json
import re

import pytest
from command_line import SHARED_DATA, Cli, needs_shared_data

import anabranch


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path)


def nodes(cli, order):
    found = [row[0] for row in cli.rows(f"MATCH (n) RETURN n ORDER BY {order}")]
    return [{name: value for name, value in node.items() if name != "_id"} for node in found]


def test_neo4j_headers(cli):
    cli.write(
        "h.csv", "id:ID(P){label:Being,id-type:int}|:LABEL|x:IGNORE|n:LONG[]|ok:boolean|t:datetime{timezone:+02:00}\n"
    )
    cli.write("p1.csv.gz", gzip.compress(b"1|A;B|junk|1;2|true|2020-01-31T12:00\n"))
    cli.write("p2.csv", "2||||yes\n")
    cli.write("c.csv", 'land:ID(C),no:ID(C),name,d:date,f:float,span:duration\nNO,1,"",2020-01-31,0.1,P1D\n')
    cli.write("in.csv", ":START_ID(P),:END_ID(C),:END_ID(C),:TYPE,w:int\n1,NO,1,,5\n1,NO,1,,5\n2,NO,1,LIKES,\n")
    cli.write("k.csv", ":START_ID(P),:END_ID(P)\n1,1\n")
    groups = ["--nodes=Person=h.csv,p*", "--nodes", "City=c.csv", "--relationships=IN=in.csv", "IN=k.csv"]
    cli("import", *groups, "--tag", "first")

    assert nodes(cli, "n.id") == [
        {"_labels": ["A", "B", "Being", "Person"], "id": 1, "n": [1, 2], "ok": True, "t": "2020-01-31T12:00+02:00"},
        {"_labels": ["Being", "Person"], "id": 2, "ok": False},
        {"_labels": ["City"], "land": "NO", "no": "1", "name": "", "d": "2020-01-31", "f": 0.1, "span": "P1D"},
    ]
    edges = cli.rows("MATCH (a)-[r]->(b) RETURN a.id, type(r), r.w, b.land ORDER BY a.id, r.w")
    assert edges == [[1, "IN", 5, "NO"], [1, "IN", 5, "NO"], [1, "IN", None, None], [2, "LIKES", None, "NO"]]
    assert [commit["tags"] for commit in cli.json("log")] == [["first"], []]


def test_neptune_gremlin_rows_merge(cli):
    cli.write(
        "n.csv", "~id, ~label, a\\:b:Int(single), tags:String[], born:Date\nv1, P, 1, x\\;y;z, 2020-01-31\nv2,,,,\n"
    )
    cli.write("o.csv", "~id,~label,a\\:b:Int(single),tags:String[]\nv1,Q,1,z;w\n")
    cli.write("e.csv", "~id,~from,~to,w:Double\ne1,v1,v2,Infinity\n")
    cli("import", "--nodes=[no].csv", "--relationships=e.csv")
    assert nodes(cli, "n.`~id`") == [
        {"_labels": ["P", "Q"], "~id": "v1", "a:b": 1, "tags": ["x;y", "z", "w"], "born": "2020-01-31T00:00Z"},
        {"_labels": ["vertex"], "~id": "v2"},
    ]
    assert cli.rows("MATCH ()-[r]->() RETURN type(r), r.`~id`, r.w") == [["edge", "e1", "Infinity"]]


def test_neptune_open_cypher_edges_have_ids(cli):
    cli.write("n.csv", ":ID,:LABEL,at:DateTime\na,P,2020-01-31T12:00:01Z\n")
    cli.write("e.csv", ":ID,:START_ID,:END_ID,:TYPE\ne,a,a,R\n")
    cli("import", "--nodes=n.csv", "--relationships=e.csv")
    assert cli.rows("MATCH (p:P)-[r:R]->(p) RETURN p.at.second, r.`~id`") == [[1, "e"]]


@pytest.mark.parametrize(
    ("node_file", "edge_file", "expected", "remedy"),
    [
        (":ID\na\na\n", "", "n.csv, line 3, column 1", "--skip-duplicate-nodes"),
        (":ID\na\n", "a,b,R\n", "e.csv, line 2, column 2", "--skip-bad-relationships"),
        (":ID\na,b\n", "", "n.csv, line 2", "--ignore-extra-columns"),
        (":ID,n:int\na,x\n", "", "n.csv, line 2, column 2 (n:int): 'x'", None),
        (":ID,n:strng\n", "", "did you mean 'string'", None),
        (":ID,n\n,x\n", "", "no id", None),
        (":ID\na\n", "a,a,\n", "no type", None),
        ("~id,n:Int(single)\na,1\na,2\n", "", "line 3, column 2", None),
        ("Staff list,\n,\n:ID,n\na,1\n", "", "line 3: this looks like the header", None),
        (":START_ID,:END_ID\n", "", "--relationships", None),
    ],
)
def test_bad_files_commit_nothing(cli, node_file, edge_file, expected, remedy):
    cli.write("n.csv", node_file)
    cli.write("e.csv", ":START_ID,:END_ID,:TYPE\n" + edge_file)
    words = ["import", "--nodes=n.csv", "--relationships=e.csv"]
    message = cli.fails(*words)
    assert expected in message
    assert not (cli.folder / "store").exists()
    if remedy:
        assert remedy in message
        cli(*words, f"{remedy}=true")
        assert len(nodes(cli, "n")) == 1


def test_from_python(cli):
    store = anabranch.open()
    people, knows = cli.write("p.csv", "id:ID\n7\n"), cli.write("k.csv", ":START_ID;:END_ID\n07;7\n")
    ref = store.import_csv([(["A", "B"], cli.folder / people)], [("R", cli.folder / knows)], integer_ids=True)
    assert store.execute("MATCH (a:A:B)-[:R]->(a) RETURN a.id AS id", ref=ref) == [{"id": 7}]


@needs_shared_data
def test_air_routes_as_published_for_neptune(cli):
    folder = SHARED_DATA / "air-routes" / "neptune"
    cli("import", f"--nodes={folder / 'nodes.csv'}", f"--relationships={folder / 'edges.csv'}")
    patterns = ["()", "()-->()", "(:country)", "(:continent)"]
    assert [cli.rows(f"MATCH {pattern} RETURN count(*)")[0][0] for pattern in patterns] == [3749, 57645, 237, 7]
    cli("verify")


@needs_shared_data
def test_lsqb_gives_the_recorded_rows(cli):
    words = []
    for path in sorted((SHARED_DATA / "lsqb" / "sf0.003").glob("*.csv")):
        if "_" in path.stem:
            edge_type = re.sub("([A-Z])", r"_\1", path.stem.split("_")[1]).upper()
            words.append(f"--relationships={edge_type}={path}")
        else:
            words.append(f"--nodes={path.stem}{':Message' * (path.stem in ('Post', 'Comment'))}={path}")
    cli("import", *words, "--delimiter=|", "--id-type=INTEGER")
    for line in (SHARED_DATA / "lsqb" / "queries.jsonl").read_text().splitlines():
        case = json.loads(line)
        rows = cli.rows(case["query"])
        arrange = list if "ORDER BY" in case["query"] else sorted
        assert arrange(rows) == arrange(case["rows"]), case["query"]
