import re

import pytest
from command_line import Cli
from terminal import Terminal

UP, LEFT, HOME, DELETE = "\x1b[A", "\x1b[D", "\x01", "\x1b[3~"
CTRL_C, CTRL_D, CTRL_R, CTRL_U = "\x03", "\x04", "\x12", "\x15"
ENDLESS = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b WITH a, b WHERE a + b < 0 RETURN a;"


@pytest.fixture
def cli(store, tmp_path):
    cli = Cli(tmp_path)
    cli.env["ANABRANCH_HISTORY"] = str(tmp_path / "history")
    cli.env["HOME"] = str(tmp_path)
    return cli


@pytest.fixture
def start(cli):
    started = []

    def start(*words, prompt="main>", columns=80):
        started.append(Terminal(["anabranch", "shell", *words], cli.folder, cli.env, columns))
        started[-1].wait_for_line(prompt)
        return started[-1]

    yield start
    for terminal in started:
        terminal.close()


def test_a_statement_runs_at_its_semicolon_and_is_timed(start):
    shell = start()
    assert shell.enter("MATCH (p:Part) // not here;", prompt=" ...>") == []
    assert shell.enter("WHERE p.sku <> 'a;", prompt=" ...>") == []
    *table, summary = shell.enter("b' RETURN p.sku, p.grams ORDER BY p.sku;")
    assert table == ["p.sku | p.grams", "------+--------", "bike  |    9000", "wheel |     800"]
    assert re.fullmatch(r"2 rows, [\d.]+ m?s", summary)
    shell.enter(".timer off")
    assert shell.enter("RETURN 1 AS a; RETURN 'é' AS b;") == ["a", "-", "1", "1 row", "b", "-", "é", "1 row"]
    assert shell.enter("RETURN nothing;")[0].startswith("error: ")
    assert shell.enter(".chekout x") == ["error: there is no command '.chekout'; did you mean 'checkout'?"]
    shell.type(CTRL_D)
    assert shell.wait_for_exit() == 0


def test_lines_can_be_edited_and_come_back_in_a_later_shell(start, cli):
    shell = start()
    assert shell.enter(f"xETURN 13 AS n;{LEFT * 7}2{HOME}{DELETE}R")[2] == "123"
    shell.enter("RETURN 456", prompt=" ...>")
    shell.enter("AS n;")
    shell.type(".quit\r")
    assert shell.wait_for_exit() == 0
    assert (cli.folder / "history").stat().st_mode & 0o077 == 0

    later = start()
    assert later.enter(UP * 2)[-2] == "456"
    later.type(CTRL_R + "123")
    later.wait_until(lambda: any("RETURN 123" in line for line in later.lines()))
    assert "123" in later.enter("\x05")


def test_tab_completes_keywords_labels_properties_commands_and_refs(start, store):
    store.execute("CREATE (:`Spare part` {größe: 1, grade: 2})")
    store.tag("january")
    shell = start()
    for typed, line in [
        (
            "MAT\t (p:pa\t)-[:C\t]->(q {sk\t: 1}) ret\t p.gr\t",
            "MATCH (p:Part)-[:CONTAINS]->(q {sku: 1}) return p.grams",
        ),
        ("MATCH (s:Sp\t) RETURN s.grö\t", "MATCH (s:`Spare part`) RETURN s.größe"),
        (".chec\t ja\t", ".checkout january"),
    ]:
        shell.type(CTRL_U + typed)
        shell.wait_for_line(f"main> {line}")
    shell.type(CTRL_U + "MATCH (n) RETURN n.gra\t")
    shell.wait_until(lambda: shell.lines()[-2:] == ["grade  grams", "main> MATCH (n) RETURN n.gra"])


def test_tables_fit_the_terminal(start):
    shell = start(columns=40)
    shell.enter(".timer off")
    shell.enter(f".param t={'日本' * 30}")
    assert shell.enter("RETURN $t AS t,123456789012 AS n;")[:3] == [
        "t                         | n",
        "--------------------------+-------------",
        f"{'日本' * 6}… | 123456789012",
    ]
    assert shell.enter("RETURN $t AS a,$t AS b,$t AS c,$t AS d;")[-1] == "1 row"
    assert "-- row 1" in shell.lines()
    shell.enter(".rows 2")
    assert shell.enter("UNWIND range(1, 9) AS i RETURN i;") == ["i", "-", "1", "2", "9 rows (2 shown; see .rows)"]
    assert shell.enter(r"RETURN '\u001b[2J' AS e;")[2] == r"\x1b[2J"


def test_the_prompt_follows_branches_versions_graphs_and_transactions(start, store, grams):
    store.tag("v1")
    store.create_graph("spare")
    shell = start()
    shell.enter(".branch light")
    shell.enter(".checkout light", prompt="light>")
    shell.enter(".message It's lighter", prompt="light>")
    shell.enter("BEGIN; MATCH (p:Part {sku: 'bike'}) SET p.grams = 7500;", prompt="light*>")
    assert "COMMIT or ROLLBACK" in shell.enter(".checkout main", prompt="light*>")[0]
    assert shell.enter("COMMIT;", prompt="light>")[0].startswith("committed ")
    assert "~ {sku: 'bike'} grams: 9000 -> 7500" in shell.enter(".diff main", prompt="light>")

    shell.enter(".checkout v1", prompt="light at v1>")
    assert "9000" in shell.enter("MATCH (p {sku: 'bike'}) RETURN p.grams;", prompt="light at v1>")[2]
    assert "past version" in shell.enter("CREATE (:Note);", prompt="light at v1>")[0]
    assert "past version" in shell.enter(".merge main", prompt="light at v1>")[0]
    assert "tag: v1" in shell.enter(".log -n 1", prompt="light at v1>")[0]

    shell.enter(".checkout main")
    shell.enter(".merge light")
    assert grams(store)["bike"] == 7500
    assert store.snapshots()[-1].message == "It's lighter"
    shell.enter("USE spare;", prompt="main/spare>")
    assert shell.enter("MATCH (n) RETURN count(n) AS n;", prompt="main/spare>")[2] == "0"
    shell.enter(".checkout light", prompt="light/spare>")


def test_ctrl_c_cancels_only_the_query_or_the_line(start, store):
    shell = start()
    shell.enter("BEGIN; CREATE (:Note);", prompt="main*>")
    for presses in (1, 2):
        row = shell.screen.cursor.y
        shell.type(ENDLESS + "\r")
        shell.wait_until(lambda row=row: shell.screen.cursor.y > row + 1 and not shell.is_reading_keys())
        shell.type(CTRL_C * presses)
        shell.wait_for_line("main*>")
        assert any(line.endswith("cancelled") for line in shell.lines()[row:])
    shell.enter("CREATE (:Never)", prompt="  ...>")
    shell.type(CTRL_C)
    shell.wait_for_line("main*>")
    shell.enter("COMMIT;")
    assert store.execute("MATCH (n) WHERE NOT n:Part RETURN labels(n) AS labels") == [{"labels": ["Note"]}]


@pytest.mark.parametrize(("no_color", "is_colored"), [("", True), ("1", False)])
def test_no_color_is_honoured(start, cli, no_color, is_colored):
    cli.env["NO_COLOR"] = no_color
    shell = start("--memory")
    shell.enter("RETURN null AS n;")
    shell.enter(".log")
    assert bool(re.search(rb"\x1b\[\d+m", shell.raw)) == is_colored


def test_a_script_prints_whole_results_and_stops_at_its_first_error(cli, store):
    cli.write("inner.cypher", "CREATE (:Note {text: ';'});\n.format csv\n")
    script = b".read inner.cypher\n/* ; */ MATCH (n:Note)\nRETURN n.text AS `a;b`;;\nRETURN 2 AS last"
    assert cli("shell", stdin=script) == "a;b\n;\nlast\n2\n"
    head = store.head
    assert "standard input, line 2" in cli.fails("shell", stdin=b"RETURN 1;\nRETURN x;\nCREATE (:Never);")
    assert "rolled back" in cli.fails("shell", stdin=b"BEGIN; CREATE (:Never);")
    assert "never ends" in cli.fails("shell", stdin=b"CREATE (:Never {text: 'open});")
    assert "read-only" in cli.fails("shell", "--read-only", stdin=b"CREATE (:Never);")
    assert "itself" in cli.fails("shell", stdin=b".read " + cli.write("loop", ".read loop").encode())
    assert store.head == head


def test_the_shell_creates_no_store(tmp_path):
    cli = Cli(tmp_path)
    cli.fails("shell")
    assert "Note" in cli("shell", "--memory", stdin=b"CREATE (:Note);\n.tag v1\n.schema")
    assert not cli.repo.exists()
