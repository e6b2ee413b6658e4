"""Files as people save them load as the same graph as a clean one, or stop with the cause."""

import bz2
import csv
import gzip
import io
import json
import os
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_line import Cli

import anabranch

SCHEMA = """
    CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, name STRING, grams INT64, price DOUBLE, made DATE, full BOOL);
    CREATE NODE TABLE Shelf(room STRING, level INT64, PRIMARY KEY (room, level));
    CREATE REL TABLE ON_TOP(FROM Jar TO Jar, FROM Jar TO Shelf);
    CREATE REL TABLE NEAR(FROM Jar TO Jar, cm INT64);
"""
NAMES = ["id", "name", "grams", "price", "made", "full"]
ROWS = [[1, "Crème, brûlée", 1200, 1234.5, "2020-04-03", True], [2, "NA", None, 0.25, "2021-12-25", False]]
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
CLEAN = 'id,name,grams,price,made,full\n1,"Crème, brûlée",1200,1234.5,2020-04-03,true\n2,NA,,0.25,2021-12-25,false\n'
JARS = "MATCH (j:Jar) RETURN j.id, j.name, j.grams, j.price, j.made, j.full ORDER BY j.id"


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path, SCHEMA)


def delimited(delimiter, rows=None, **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows or csv.reader(io.StringIO(CLEAN)))
    return text.getvalue()


def spelled(changes, text=CLEAN):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


def written(write):
    sink = pa.BufferOutputStream()
    write(sink, pa.Table.from_pylist(RECORDS))
    return sink.getvalue().to_pybytes()


def ipc(new_writer):
    def write(sink, table):
        with new_writer(sink, table.schema) as writer:
            writer.write_table(table, max_chunksize=1)

    return written(write)


FORMS = {
    "clean.csv": CLEAN,
    "mark.csv": CLEAN.encode("utf-8-sig"),
    "utf16.csv": CLEAN.encode("utf-16"),
    "utf16-unmarked.csv": CLEAN.encode("utf-16-be"),
    "utf32.csv": CLEAN.encode("utf-32"),
    "cp1252.csv": CLEAN.encode("cp1252"),
    "crlf.csv": CLEAN.replace("\n", "\r\n"),
    "cr.csv": CLEAN.replace("\n", "\r"),
    "unended.CSV": CLEAN.rstrip(),
    "semicolons.csv": delimited(";"),
    "tabs.tsv": delimited("\t"),
    "pipes.txt": delimited("|"),
    "quoted.csv": delimited(",", quoting=csv.QUOTE_ALL),
    "sep-line.csv": "sep=^\r\n" + delimited("^"),
    "decimal-commas.csv": spelled({"1200": "1.200", "1234.5": "1.234,5", "0.25": "0,25"}, delimited(";")),
    "thousands.csv": spelled({"1200": '"1,200"', "1234.5": '"1,234.5"'}),
    "thousands-spaces.csv": spelled({"1200": "1\u00a0200", "1234.5": "1'234.5"}),
    "exponents.csv": spelled({"1200": "1.2E3", "0.25": "+25e-2", "\n1,": "\n1.0,"}),
    "title.csv": "Jars; by id, with prices\nid,made on the 3rd\n\n" + CLEAN,
    "empty-rows.csv": spelled({"\n2": "\n\n  \n,,,,,\n2"}) + ",,,,,\n\n",
    "trailing-columns.csv": CLEAN.replace("\n", ",,\n"),
    "header.csv": spelled({"id,name,grams": " ID ,Name,GRAMS\u00a0"}),
    "order.csv": delimited(",", [row[::-1] for row in csv.reader(io.StringIO(CLEAN))]),
    "spaced.csv": spelled({", b": "\0"}).replace(",", ", ").replace("\0", ", b"),
    "day-first.csv": spelled({"2020-04-03": "03/04/2020", "2021-12-25": "25/12/2021"}),
    "month-first.csv": spelled({"2020-04-03": "4/3/2020", "2021-12-25": "12/25/2021 12:00 AM"}),
    "dotted.csv": spelled({"2020-04-03": "3.4.2020", "2021-12-25": "25.12.2021"}),
    "year-first.csv": spelled({"2020-04-03": "2020/04/03", "2021-12-25": "20211225"}),
    "month-names.csv": spelled({"2020-04-03": "3-Apr-2020", "2021-12-25": '"Saturday, December 25th, 2021"'}),
    "booleans.csv": spelled({"true": "Yes", "false": "0"}),
    **{
        f"missing-{i}.csv": spelled({"NA,,": f"NA,{word},"}) for i, word in enumerate(["NA", "NULL", "#N/A", "-", '""'])
    },
    "packed.csv.gz": gzip.compress(CLEAN[:40].encode()) + gzip.compress(CLEAN[40:].encode()),
    "packed.csv.zst": pa.compress(CLEAN.encode("utf-16"), "zstd", asbytes=True),
    "packed.bz2": bz2.compress(CLEAN.encode()),
    "array.json": json.dumps(RECORDS, indent=2),
    "utf16.json": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "quoted.json": json.dumps(
        [RECORDS[0] | {"price": "1.234,5", "made": "03/04/2020"}, RECORDS[1] | {"grams": "n/a", "made": "25/12/2021"}]
    ),
    "lines.jsonl": "".join(json.dumps(record) + "\r\n\n" for record in RECORDS),
    "lines.json.gz": gzip.compress("\n".join(map(json.dumps, RECORDS)).encode()),
    "table.parquet": written(lambda sink, table: pq.write_table(table, sink, row_group_size=1)),
    "table.arrow": ipc(pa.ipc.new_file),
    "stream.arrows": ipc(pa.ipc.new_stream),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_graph(cli, name):
    cli("load", "Jar=" + cli.write(name, FORMS[name]))
    assert cli.rows(JARS) == ROWS
    assert "nothing changed" in cli("load", "Jar=-", "--prune", stdin=(cli.folder / name).read_bytes())


@pytest.mark.parametrize(
    "words", [["Jar=in [1]"], ["Jar=in*/*.csv", "in [1]/more"], ["Jar=in?[[]1]/a.csv", "Jar=in*/m*"]]
)
def test_folders_and_globs(cli, words):
    cli.write("in [1]/a.csv", CLEAN[: CLEAN.index("2,NA")])
    cli.write("in [1]/more/b.json", json.dumps(RECORDS[1:]))
    for ignored in ("_SUCCESS", ".a.csv", "README.md"):
        cli.write(f"in [1]/{ignored}", "not data")
    cli("load", *words)
    assert cli.rows(JARS) == ROWS


@pytest.mark.parametrize(
    ("content", "column", "option", "expected"),
    [
        ("id,made\n1,03/04/2020\n2,05/05/2020\n", "made", ["--date-order", "mdy"], "2020-03-04"),
        ("id,made\n1,03/04/2020\n", "made", ["--date-order", "dmy"], "2020-04-03"),
        ("id,made\n1,31/01/99\n", "made", ["--date-order", "dmy"], "1999-01-31"),
        ("id,made\n1,21/01/02\n", "made", ["--date-order", "ymd"], "2021-01-02"),
        ('id,price\n1,"1,234"\n2,7\n', "price", ["--decimal", ","], 1.234),
        ('id,price\n1,"1,234"\n', "price", ["--decimal", "."], 1234),
        ("id;price\n1;1.234\n", "price", ["--decimal", ","], 1234),
        ('id,grams\n1,"2,000"\n', "grams", ["--decimal", "."], 2000),
        ("id,name\n1,Банка\n".encode("cp1251"), "name", ["--encoding", "windows-1251"], "Банка"),
        ("id,name\n1,瓶子\n".encode("gbk"), "name", ["--encoding", "gbk"], "瓶子"),
    ],
)
def test_what_reads_two_ways_stops_and_names_the_option(cli, content, column, option, expected):
    message = cli.fails("load", "Jar=" + cli.write("j.csv", content))
    assert "j.csv, line 2" in message and option[0] in message
    cli("load", "Jar=j.csv", *option)
    assert cli.rows(f"MATCH (j:Jar {{id: 1}}) RETURN j.{column}") == [[expected]]


def test_the_last_row_of_a_long_file_settles_the_first(cli):
    body = "".join(f"{i};1,234;03/04/2020\n" for i in range(100_000))
    cli("load", "Jar=" + cli.write("j.csv", f"id;price;made\n{body}-1;0,5;03/31/2020\n"))
    assert cli.rows("MATCH (j:Jar) WHERE j.id >= 0 RETURN DISTINCT j.price, j.made") == [[1.234, "2020-03-04"]]


def test_text_stays_as_written_and_empty_is_not_null(cli, tmp_path):
    texts = ["", None, "NA", "null", "007", "1e5", "TRUE", " x "]
    body = "".join(f"{i},{'' if text is None else text or chr(34) * 2},5\n" for i, text in enumerate(texts))
    cli("load", "Jar=" + cli.write("j.csv", "id,name,grams\n" + body))
    query = "MATCH (j:Jar) RETURN j.id AS id, j.name AS name ORDER BY id"
    copy = Cli(tmp_path / "copy", SCHEMA)
    copy("load", "Jar=-", stdin=cli("query", query, "--format", "csv").encode())
    assert cli.rows(query) == copy.rows(query) == [[i, text] for i, text in enumerate(texts)]


def test_quoted_line_breaks_across_blocks_and_threads(cli):
    chance = random.Random(1)
    pieces = ["\n", "\r\n", ",", '"', "é", "\n7,x\n", "word " * 20]
    rows = [[i, "<" + "".join(chance.choices(pieces, k=8))] for i in range(30_000)]
    text = delimited(",", [["id", "name"], *rows])
    assert len(text) > 4_000_000
    cli("load", "Jar=" + cli.write("j.csv", text), "--threads", "4")
    assert cli.rows("MATCH (j:Jar) RETURN j.id, j.name ORDER BY j.id") == rows
    last_line = text.count("\n") + 1
    assert f"line {last_line}, column 1 (id)" in cli.fails("load", "Jar=" + cli.write("j.csv", text + "x,y\n"))


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("j.csv", 'id,name,grams\n1,"a\nb",5\n\n2,c,heavy\n', ["line 5, column 3 (grams)", "'heavy'"]),
        ("j.csv", "id,grams\n1,1.234\n", ["line 2, column 2", "1.234"]),
        ("j.csv", "id,grams\n1,99999999999999999999\n", ["line 2, column 2", "beyond"]),
        ("j.csv", 'id,price\n1,1.5\n2,2.5\n3,"3,5"\n', ["line 4", "'3,5'", "--decimal"]),
        ("j.csv", "id,made\n1,2021-02-30\n", ["line 2", "2021-02-30"]),
        ("j.csv", "id,made\n1,44197\n", ["line 2", "44197"]),
        ("j.csv", "id,name\n1,a\n,b\n", ["line 3", "id"]),
        ("j.csv", "id,name\n1,a,b\n", ["line 2", "3 field"]),
        ("j.csv", "id,name,grams\n1,a,5\n2,b", ["line 3", "2 field"]),
        ("j.csv", 'id,name\n1,"a\n2,b\n', ["line 2", "never closed"]),
        ("j.csv", 'id,name\n1,"a"b\n', ["line 2", "closing quote"]),
        ("j.csv", "id,name,\n1,a,b\n", ["line 2", "column 3", "no name"]),
        ("j.csv", "id,gramms\n1,5\n", ["line 1, column 2", "did you mean 'grams'", "--unknown-columns"]),
        ("j.csv", "id,name,NAME\n1,a,b\n", ["column 3", "also 'name'"]),
        ("j.csv", "name,grams\na,5\n", ["column 'id'", "--key"]),
        ("j.csv", "1,a\n2,b\n", ["column 'id'"]),
        ("j.csv", "id,name\n1,é\n".encode() + b"2,\xe9\n", ["line 3", "--encoding"]),
        ("j.csv.gz", gzip.compress(CLEAN.encode())[:-9], ["cut short"]),
        ("j.xlsx", b"PK\x03\x04...", ["save it as CSV"]),
        ("j.parquet", FORMS["table.parquet"][:-9], ["Parquet"]),
        ("j.arrows", FORMS["stream.arrows"][:-30], ["cannot read"]),
        ("j.json", '[{"id": 1},\n {"id": 2}', ["line 2", "cut short"]),
        ("j.json", '[{"id": 1},\n {"id": 2,\n "name": oops}]', ["line 3", "malformed JSON"]),
        ("j.json", '[{"id": 1},\n {"id": 2, "nmae": "x"}]', ["line 2", "did you mean 'name'"]),
        ("j.jsonl", '{"id": 1}\n{"id": 2, "grams": "heavy"}\n', ["line 2", "grams", "heavy"]),
        ("j.jsonl", '{"id": 1}\n[2]\n', ["line 2", "object"]),
        ("j.jsonl", '{"id": 1, "name": ' + "[" * 100_000, ["line 1", "deep"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_names_its_place_and_commits_nothing(cli, name, content, expected):
    head = cli.head()
    message = cli.fails("load", "Jar=" + cli.write(name, content))
    assert [part for part in [name, *expected] if part not in message] == [], message
    assert cli.head() == head


def test_json_may_have_the_words_that_python_writes(cli):
    prices = [float("nan"), float("-inf"), 0.0]
    records = [{"id": i, "name": 'NaN \\" Infinity', "price": price} for i, price in enumerate(prices)]
    cli("load", "Jar=-", stdin=json.dumps(records).encode())
    assert cli.rows("MATCH (j:Jar) RETURN j.name, j.price ORDER BY j.id") == [
        [records[0]["name"], price] for price in ("NaN", "-Infinity", 0.0)
    ]


def test_what_may_have_been_misread_gets_a_warning(cli):
    for words, expected in [
        (["Jar=" + cli.write("title.csv", FORMS["title.csv"])], "skipped 2 line"),
        (["Jar=" + cli.write("old.csv", FORMS["cp1252.csv"])], "windows-1252"),
        (["Shelf=" + cli.write("s.csv", "room,level\nattic,2\nTotal,2\n,\n")], "looks like a total"),
        (["Jar=" + cli.write("grams=5/part.csv", "id\n1\n")], "names of folders"),
    ]:
        cli("load", *words)
        assert expected in cli.stderr


def test_input_counts_against_the_memory_limit(cli):
    cli.write("j.csv", "id,name\n" + "".join(f"{i},{i:0200}\n" for i in range(100_000)) + "x,y\n")
    assert "memory" in cli.fails("load", "Jar=j.csv", "--memory-limit", "8M")


def test_unknown_columns_can_be_ignored_or_added(cli):
    cli.write("j.csv", "id,lid\n1,7\n")
    cli("load", "Jar=j.csv", "--unknown-columns", "ignore")
    assert "lid" not in cli.json("info")["schema"]
    assert "lid INT64" in cli("load", "Jar=j.csv", "--unknown-columns", "add")
    assert cli.rows("MATCH (j:Jar) RETURN j.lid") == [[7]]


@pytest.mark.parametrize(
    ("name", "content", "lines"),
    [
        ("j.csv", "id,grams\n1,5\n2,heavy\n,6\n4,5,6\n1,7\n", [3, 4, 5]),
        ("j.jsonl", '{"id":1}\n{"id":2,"grams":"heavy"}\n{"grams":6}\n{"id":\n{"id":1,"grams":7}', [2, 3, 4]),
    ],
)
def test_bad_rows_can_go_to_a_rejects_file(cli, name, content, lines):
    (counts,) = cli.json("load", "Jar=" + cli.write(name, content), "--rejects", "bad.csv")
    assert (counts["added"], counts["repeated_keys"], counts["rejected"]) == (1, 1, 3)
    assert cli.rows("MATCH (j:Jar) RETURN j.id, j.grams") == [[1, 7]]
    rejects = list(csv.DictReader(io.StringIO((cli.folder / "bad.csv").read_text())))
    assert [(int(row["line"]), row["record"]) for row in rejects] == [(n, content.split("\n")[n - 1]) for n in lines]
    assert (rejects[0]["column"], rejects[0]["value"]) == ("grams", "heavy")

    assert "also an input" in cli.fails("load", f"Jar={name}", "--rejects", name)
    # Pruning would delete the stored rows whose new versions were rejected.
    assert "rejected" in cli.fails("load", f"Jar={name}", "--rejects", "bad.csv", "--prune")


@pytest.mark.parametrize(("name", "content"), [("j.csv", ""), ("j.csv", "id,name\n"), ("j.json", "[]")])
def test_pruning_with_an_empty_file_asks_for_a_flag(cli, name, content):
    cli("load", "Jar=-", stdin=CLEAN.encode())
    assert "--allow-empty" in cli.fails("load", "Jar=" + cli.write(name, content), "--prune")
    assert "2 removed" in cli("load", f"Jar={name}", "--prune", "--allow-empty")


def test_named_columns_several_pairs_and_long_keys(cli):
    cli.write("j.csv", "No.\n1\n2\n")
    cli.write("s.csv", "where,height\ncellar,3\n")
    cli.write("n.csv", "from,to,cm\n1,2,5\n")
    options = ["--key", "Jar=no.", "--key", "Shelf=where", "--key", "Shelf=height", "--src", "from", "--dst", "to"]
    cli("load", "NEAR=n.csv", "Jar=j.csv", "Shelf=s.csv", *options)
    assert cli.rows("MATCH (a)-[n:NEAR]->(b) RETURN a.id, b.id, n.cm") == [[1, 2, 5]]

    assert "dst_table" in cli.fails("load", "ON_TOP=-", stdin=b"src,dst\n1,2\n")
    cli("load", "ON_TOP=-", stdin=b'src,dst,dst_table\n1,2,Jar\n2,"[""cellar"", 3]",Shelf\n')
    cli("load", "ON_TOP=-", "--dst", "r", "--dst", "l", "--dst-table", "Shelf", stdin=b"src,r,l\n1,cellar,3\n")
    stacked = "MATCH (a)-[:ON_TOP]->(b) RETURN a.id, b.id, b.level ORDER BY a.id, b.id"
    assert cli.rows(stacked) == [[1, 2, None], [1, None, 3], [2, None, 3]]


@pytest.mark.parametrize(
    ("cells", "type_name", "values"),
    [
        (["1", "NA", "-3"], "INT64", [1, None, -3]),
        (["1", "2.5", "1e3"], "DOUBLE", [1, 2.5, 1000]),
        (["1,234", "1,234,567"], "INT64", [1234, 1234567]),
        (["1,234", "0,5"], "DOUBLE", [1.234, 0.5]),
        (["1", "007"], "STRING", ["1", "007"]),
        (["+4712345678"], "STRING", ["+4712345678"]),
        (["12345678901234567890123"], "STRING", ["12345678901234567890123"]),
        (["NA", "NO"], "STRING", ["NA", "NO"]),
        (["NA", ""], "STRING", ["NA", None]),
        (["TRUE", "false"], "BOOL", [True, False]),
        (["03/04/2020", "31/01/2020"], "DATE", ["2020-04-03", "2020-01-31"]),
        (["2020-04-03", "2020-04-03 9:30:15"], "TIMESTAMP", ["2020-04-03T00:00", "2020-04-03T09:30:15"]),
        (["2020-04-03 09:30:15 +02:00"], "TIMESTAMP_TZ", ["2020-04-03T07:30:15Z"]),
        (["9:30:15 PM"], "TIME", ["21:30:15"]),
    ],
)
def test_a_new_table_takes_its_types_from_whole_columns(cli, cells, type_name, values):
    text = delimited("\t", [["Key", "v"], *enumerate(cells)])
    out = cli("load", "New=-", "--key", "key", stdin=text.encode())
    assert "CREATE NODE TABLE New(" in out and f"v {type_name}" in out
    assert cli.rows("MATCH (n:New) RETURN n.v ORDER BY n.Key") == [[value] for value in values]


def test_a_graph_with_no_schema_written(tmp_path):
    cli = Cli(tmp_path, "")
    cli.write("p.jsonl", '{"name": "1.10", "tags": [], "at": {"x": 1}}\n{"name": "b", "tags": ["t"], "at": {"x": 0.5}}')
    pq.write_table(pa.table({"a": ["1.10"], "b": ["b"], "w": pa.array([3], pa.int16())}), cli.folder / "k.parquet")
    out = cli("load", "KNOWS=k.parquet", "Person=p.jsonl", "--key", "name", "--src", "a", "--dst", "b")
    for part in ("tags STRING[]", "at STRUCT(x DOUBLE)", "KNOWS(FROM Person TO Person, w INT16)"):
        assert part in out
    assert cli.rows("MATCH (a)-[k:KNOWS]->(b) RETURN a.name, k.w, b.tags") == [["1.10", 3, ["t"]]]

    assert "2 added" in cli("load", "Release=-", "--key", "v", stdin=b"v\n1.1\n1.10\n")
    assert "--decimal" in cli.fails("load", "Price=-", "--key", "k", stdin=b'k,v\n1,"1,234"\n')
    assert "--src-table" in cli.fails("load", "USES=-", "--src", "a", "--dst", "b", stdin=b"a,b\nb,1.1\n")
    cli("load", "USES=-", "--src-table", "Person", "--dst-table", "Release", stdin=b"src,dst\nb,1.10\n")
    assert cli.rows("MATCH (:Person)-[:USES]->(r) RETURN r.v") == [["1.10"]]


@pytest.mark.filterwarnings("ignore::anabranch.AnabranchWarning")
def test_damaged_files_load_or_raise_a_typed_error(tmp_path):
    chance = random.Random(3)
    store = anabranch.GraphStore.create(anabranch.MemoryBackend(), SCHEMA)
    outcomes = set()
    for attempt in range(30_000 if os.environ.get("ANABRANCH_LONG_TESTS") else 1500):
        name, content = chance.choice(list(FORMS.items()))
        damaged = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(damaged) + 1)
            piece = chance.choice([b"", b'"', b"\n", b",", b"\0", b"\\", b"]", b"{", chance.randbytes(1)])
            damaged[at : at + chance.choice([0, 1, 1, 1, 9, 9999])] = piece
        (tmp_path / name).write_bytes(damaged)
        transaction = store.transaction()
        try:
            transaction.upsert_nodes_from("Jar" if attempt % 2 else "New", tmp_path / name, key="id")
            outcomes.add("loaded")
        except (anabranch.InputError, anabranch.SchemaError, anabranch.ConstraintError):
            outcomes.add("refused")
        transaction.rollback()
    assert outcomes == {"loaded", "refused"}
