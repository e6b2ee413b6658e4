import csv
import io
import json
import os
import pty
import re
import select
import signal
import subprocess

import pytest
from command_line import ROOT, Cli

PARTS = ROOT / "examples" / "parts"
SKUS = "MATCH (p:Part) RETURN p.sku ORDER BY p.sku"


def release(name):
    return f"Part={PARTS / name / 'parts.csv'}", f"CONTAINS={PARTS / name / 'contains.csv'}"


@pytest.fixture
def cli(tmp_path):
    cli = Cli(tmp_path, (PARTS / "schema.cypher").read_text())
    for name in ("2026-01", "2026-04"):
        cli("load", *release(name), "--prune", "--tag", name)
    return cli


def set_grams(cli, sku, grams, *words):
    cli("execute", f"MATCH (p:Part {{sku: '{sku}'}}) SET p.grams = {grams}", *words)


def grams(cli, sku, *words):
    return cli.rows("MATCH (p:Part {sku: $sku}) RETURN p.grams", "--param", f"sku={sku}", *words)[0][0]


def on_terminal(cli, *words):
    reader, writer = pty.openpty()
    with cli.start(*words, stdout=writer) as process:
        assert process.wait(timeout=30) == 0
    text = os.read(reader, 65536).decode()
    os.close(writer)
    os.close(reader)
    return text


def test_the_example_runs(tmp_path):
    status, out, message = Cli(tmp_path).run(PARTS / "run.sh")
    assert status == 0, message
    assert re.findall(r"Steel spoke +\| +(\d+)", out) == ["72", "64"]
    assert "quantity: 36 -> 32" in out


def test_load_takes_nodes_first_and_makes_one_commit(cli):
    commits = len(cli.json("log"))
    counts = cli.json("load", *reversed(release("2026-01")), "--prune", "-m", "Back", "--author", "me")
    assert [[row[name] for name in ("table", "added", "updated", "unchanged", "removed")] for row in counts] == [
        ["Part", 1, 2, 4, 1],
        ["CONTAINS", 1, 1, 4, 0],
    ]
    assert counts[0]["detached_edges"] == 1
    log = cli.json("log")
    assert len(log) == commits + 1
    assert (log[0]["ref"], log[0]["message"], log[0]["author"]) == (counts[0]["ref"], "Back", "me")


def test_a_load_that_changes_nothing_only_tags(cli):
    head = cli.head()
    for tag in ("again", "again"):
        assert "nothing changed" in cli("load", *release("2026-04"), "--prune", "--tag", tag)
    assert {"name": "again", "ref": head} in cli.json("tag")
    assert cli.head() == head


@pytest.mark.parametrize("tag", ["2026-01", "2026-04", "main", "a~1"])
def test_a_tag_that_cannot_be_given_stops_the_load(cli, tag):
    head = cli.head()
    assert tag in cli.fails("load", *release("2026-01"), "--tag", tag)
    assert cli.head() == head


def test_a_bad_second_file_leaves_the_first_unloaded(cli):
    head = cli.head()
    cli.write("p.csv", "sku\nseat\n")
    cli.write("c.csv", "src,dst\nbike,seat\nbike,ghost\n")
    message = cli.fails("load", "Part=p.csv", "CONTAINS=c.csv")
    assert "c.csv" in message and "line 3" in message and "ghost" in message
    assert cli.head() == head
    assert "1 skipped" in cli("load", "Part=p.csv", "CONTAINS=c.csv", "--on-missing", "skip")
    assert "1 nodes created" in cli("load", "CONTAINS=c.csv", "--on-missing", "create")


def test_formats_tell_null_from_empty_text(cli):
    query = "RETURN '' AS empty, null AS absent, 'a,\"b\"\\n' AS text, [1, 2.5] AS list, date('2026-01-31') AS day"
    record = {"empty": "", "absent": None, "text": 'a,"b"\n', "list": [1, 2.5], "day": "2026-01-31"}
    assert cli.json("query", query) == [record]
    assert json.loads(cli("query", query, "--format", "jsonl")) == record
    assert (
        cli("query", query, "--format", "csv") == 'empty,absent,text,list,day\n"",,"a,""b""\n","[1,2.5]",2026-01-31\n'
    )
    assert cli.json("query", "UNWIND [] AS x RETURN x") == []
    assert cli("query", "RETURN '=A1' AS a, -1 AS b", "--format", "csv", "--escape-formulas") == "a,b\n'=A1,-1\n"


def test_a_table_lines_up_wide_letters_and_escapes_controls(cli):
    values = json.dumps(["日本", "\x1b[2J\n\u202e"])
    assert cli("query", "UNWIND $v AS v RETURN v, size(v) AS n", "--param", f"v={values}").splitlines() == [
        "v               | n",
        "----------------+--",
        "日本            | 2",
        r"\x1b[2J\n\u202e | 6",
    ]


def test_long_results_are_whole(cli):
    query = "UNWIND range(1, 5000) AS n RETURN n"
    assert [int(line) for line in cli("query", query).splitlines()[2:]] == list(range(1, 5001))
    assert len(list(csv.reader(io.StringIO(cli("query", query, "--format", "csv"))))) == 5001


def test_parameters_stay_values(cli):
    words = ["--param", "a=1", "--param", "b=[1, 2]", "--param", "c=x' OR 1=1 //"]
    assert cli.json("query", *words, "RETURN $a AS a, $b AS b, $c AS c") == [{"a": 1, "b": [1, 2], "c": "x' OR 1=1 //"}]


def test_query_refuses_to_write(cli):
    head = cli.head()
    assert cli.fails("query", "MATCH (p:Part) DETACH DELETE p")
    assert (cli.stdout, cli.head()) == ("", head)


def test_execute_reads_a_file_and_refuses_an_open_transaction(cli):
    cli("execute", "--file", cli.write("w.cypher", "\ufeffCREATE (:Part {sku: 'a'}); CREATE (:Part {sku: 'b'})"))
    assert cli.stderr.startswith(f"committed {cli.head()}, nodes created: 2")
    assert "COMMIT" in cli.fails("execute", "BEGIN; CREATE (:Part {sku: 'aa'})")
    assert cli.rows(SKUS)[:2] == [["a"], ["b"]]


def test_diff(cli):
    changes = cli.json("diff", "2026-01")
    assert changes["edges"]["CONTAINS"]["removed"] == [{"src": "bike", "dst": "lamp", "quantity": 1}]
    assert cli.json("diff", "2026-01", "2026-04", "--stat") == [
        {"table": "Part", "kind": "node", "added": 1, "removed": 1, "updated": 2},
        {"table": "CONTAINS", "kind": "edge", "added": 1, "removed": 1, "updated": 1},
    ]
    assert len(cli("diff", "2026-01", "--format", "jsonl").splitlines()) == 7
    assert cli.json("diff", "2026-01", "--query", SKUS) == {
        "added": [{"p.sku": "bell"}],
        "removed": [{"p.sku": "lamp"}],
    }
    assert cli("diff", "2026-04") == ""


def test_colour_is_only_for_a_terminal_that_wants_it(cli):
    assert "grams: \x1b[31m950\x1b[0m -> \x1b[32m926\x1b[0m" in on_terminal(cli, "diff", "2026-01")
    assert "grams: 950 -> 926" in cli("diff", "2026-01")
    cli.env["NO_COLOR"] = "1"
    assert "\x1b" not in on_terminal(cli, "diff", "2026-01")


def test_restore_revert_and_history(cli):
    set_grams(cli, "wheel", 900)
    set_grams(cli, "hub", 200)
    cli("revert", "main~1")
    assert (grams(cli, "wheel"), grams(cli, "hub")) == (926, 200)
    assert cli("restore", "2026-01").strip() == cli.head()
    assert [row["after"]["grams"] for row in cli.json("history", "Part", "wheel")] == [950, 926, 900, 926, 950]
    assert "quantity: 36 -> 32" in cli("history", "CONTAINS", "wheel,spoke")


def test_branch_merge_and_graph(cli):
    cli("branch", "light")
    set_grams(cli, "hub", 200, "--branch", "light", "-m", "light")
    set_grams(cli, "hub", 260, "-m", "heavy")
    head = cli.head()
    assert cli.json("merge", "light", "--dry-run")[0]["theirs"] == 200
    assert "--theirs" in cli.fails("merge", "light", "--format", "json")
    assert [json.loads(cli.stdout)[0][side] for side in ("base", "ours", "theirs")] == [250, 260, 200]
    assert cli.head() == head

    cli("merge", "light", "--theirs")
    assert grams(cli, "hub") == 200
    drawing = [re.sub(r" \w{12} .*", "", line) for line in cli("log", "--graph", "-n", "4").splitlines()]
    assert drawing == ["*", "|\\", "* |", "| *", "|/", "*"]
    cli("branch", "--delete", "light")
    assert [row["name"] for row in cli.json("branch")] == ["main"]


def test_neighbors(cli):
    words = ["neighbors", "--label", "Part", "--vertex", "wheel", "--format", "csv", "--etype"]
    assert sorted(cli(*words, "Part,CONTAINS,Part").split()[1:]) == ["hub", "rim", "spoke"]
    assert cli(*words, "CONTAINS", "--in", "--ref", "2026-01").split()[1:] == ["bike"]


def test_upkeep_changes_no_answer(cli):
    set_grams(cli, "hub", 1)
    set_grams(cli, "hub", 2)
    head = cli.head()
    assert cli.json("compact", "--etype", "Part,CONTAINS,Part") == cli.json("compact") == {"ref": head}
    planned = cli.json("expire", "--before", "2999-01-01", "--dry-run")
    assert cli.json("expire", "--before", "2999-01-01")["commits"] == planned["commits"] > 0
    assert cli.json("verify")["status"] == "ok"
    assert (grams(cli, "hub"), grams(cli, "wheel", "--ref", "2026-01")) == (2, 950)
    assert [(table["table"], table["rows"]) for table in cli.json("info")["tables"]] == [("Part", 7), ("CONTAINS", 6)]


def test_watch_resumes_and_follows(cli):
    with cli.start("watch", "--ref", "2026-01", "-n", "2", "--format", "jsonl", stdout=subprocess.PIPE) as watch:
        assert json.loads(watch.stdout.readline())["ref"] == cli.head()
        set_grams(cli, "hub", 1, "-m", "live")
        assert json.loads(watch.stdout.readline())["message"] == "live"
    assert watch.returncode == 0


def test_a_closed_pipe_ends_quietly(cli):
    words = ["query", "UNWIND range(1, 1000000) AS n RETURN n", "--format", "csv"]
    with cli.start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"n\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait(timeout=30)) == (b"", 0)


def test_a_full_disk_is_a_failure(cli):
    with open("/dev/full", "wb") as full, cli.start("query", SKUS, stdout=full, stderr=subprocess.PIPE) as process:
        assert b"cannot write" in process.stderr.read()
    assert process.returncode == 1


def test_progress_shows_on_a_terminal_and_ctrl_c_commits_nothing(cli):
    head = cli.head()
    reader, writer = pty.openpty()
    os.set_blocking(reader, False)
    with cli.start("load", "Part=-", stdin=subprocess.PIPE, stderr=writer, bufsize=0) as process:
        process.stdin.write(b"sku\n")
        shown = b""
        while b"receiving" not in shown:
            process.stdin.write(b"more\n")
            if select.select([reader], [], [], 0.02)[0]:
                shown += os.read(reader, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == -signal.SIGINT
    os.close(writer)
    os.close(reader)
    assert cli.head() == head


@pytest.mark.parametrize(
    ("words", "status", "expected"),
    [
        ([], 2, "a command is needed"),
        (["qeury", "RETURN 1"], 2, "did you mean 'query'"),
        (["--repo", "x", "log"], 2, "after the command"),
        (["log", "--grpah"], 2, "did you mean '--graph'"),
        (["log", "--format", "jsno"], 2, "did you mean 'json"),
        (["log", "-n", "-1"], 2, "positive"),
        (["log", "--ref", ""], 2, "--ref is empty"),
        (["query"], 2, "CYPHER"),
        (["query", "RETURN", "1"], 2, "quotes"),
        (["query", "RETURN 1", "--param", "x"], 2, "NAME=VALUE"),
        (["execute"], 2, "--file"),
        (["load", "parts.csv"], 2, "TABLE=FILE"),
        (["merge", "x", "--ours", "--theirs"], 2, "--ours"),
        (["expire", "--before", "soon"], 2, "soon"),
        (["query", "RETRUN 1"], 1, "^"),
        (["log", "--ref", "2026-O1"], 1, "did you mean '2026-01'"),
        (["load", f"Prat={PARTS / '2026-01' / 'parts.csv'}"], 1, "did you mean 'Part'"),
        (["load", f"Part={PARTS / '2026-01' / 'part.csv'}"], 1, "did you mean 'parts.csv'"),
        (["init"], 1, "store"),
    ],
)
def test_mistakes(cli, words, status, expected):
    assert expected in cli.fails(*words, status=status)
    assert cli.stdout == ""


def test_a_read_never_creates_a_store(tmp_path):
    cli = Cli(tmp_path)
    for words in (["log"], ["info"], ["tag"], ["query", "RETURN 1"], ["verify"]):
        assert str(cli.repo) in cli.fails(*words)
    assert list(tmp_path.iterdir()) == []


def test_the_store_is_the_option_then_the_variable_then_the_folder(tmp_path):
    cli = Cli(tmp_path)
    by_variable, by_option = cli("init").strip(), cli("init", "--repo", "other").strip()
    assert (cli.json("info")["ref"], cli.json("info", "--repo", "other")["ref"]) == (by_variable, by_option)
    inside = Cli(tmp_path / "other")
    del inside.env["ANABRANCH_REPO"]
    assert inside.head() == by_option


def test_every_command_has_help_with_an_example(tmp_path):
    cli = Cli(tmp_path)
    commands = re.findall(r"^  ([a-z]+) ", cli("--help"), re.MULTILINE)
    assert len(commands) >= 18
    for command in commands:
        assert f"Examples:\n  anabranch {command}" in cli(command, "--help")
