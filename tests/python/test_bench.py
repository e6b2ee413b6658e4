"""The benchmark runs, and notices a wrong answer. No time is checked."""

import json
import subprocess
import sys
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa
import pytest

pytest.importorskip("numpy")

from bench.queries import POINT, SHAPES, WHOLE
from bench.report import Table, median_table
from bench.timing import Figure, digest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared" / "data"


def run_bench(tmp_path, *arguments):
    output = tmp_path / "figures.json"
    command = [sys.executable, "-m", "bench", "--persons", "2000", "--json", output, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(output.read_text())


def test_every_suite_runs_and_each_way_of_storing_the_graph_gives_the_same_answers(tmp_path):
    tables = run_bench(tmp_path, "--peers")
    steps = tables["The social graph"]["anabranch"]
    assert all(len(steps[query.name]["answers"]) == 3 for query in POINT + WHOLE)
    assert {"branch", "merge_1000", "changes_1000"} <= set(steps)
    changed, past = tables["With 5% changed"]["not compacted"], tables["At an old version"]["in the past"]
    assert changed["edge_filter"]["answers"] != past["edge_filter"]["answers"]


@pytest.mark.skipif(find_spec("ladybug") is None or not SHARED.exists(), reason="needs ladybug and ../shared")
@pytest.mark.skipif("os.environ.get('ANABRANCH_LONG_TESTS') != '1'", reason="set ANABRANCH_LONG_TESTS=1")
def test_ladybug_agrees_on_the_further_shapes(tmp_path):
    data = ["--air-routes", SHARED / "air-routes", "--lsqb", SHARED / "lsqb" / "sf0.003"]
    tables = run_bench(tmp_path, "--suites", "shapes", "--peers", "ladybug", *data)
    for name, queries in SHAPES.items():
        assert all(tables[f"Further shapes on {name}"]["ladybug"][query.name]["answers"] for query in queries)


def test_digests_depend_on_the_rows_and_not_on_their_python_types():
    rows = [(1, 0.1 + 0.2), (2, 5.0)]
    assert digest(rows, is_ordered=True) == digest(pa.table({"a": [1, 2], "b": [0.3, 5]}), is_ordered=True)
    assert digest(rows, is_ordered=False) == digest([(2, 5), (Decimal(1), 0.3)], is_ordered=False)
    assert digest(rows, is_ordered=True) != digest(rows[::-1], is_ordered=True)


def test_another_answer_or_a_failure_of_ours_is_a_fault_but_a_peers_failure_is_not():
    def table(ours, theirs):
        return Table("T", {"anabranch": {"q": ours}, "peer": {"q": theirs}}, ["q"], frozenset({"peer"}))

    right, failed = Figure("q", 1.0, answers=["a", "b"]), Figure("q", error="no memory")
    assert not list(table(right, Figure("q", 8.0, answers=["a"])).faults())
    assert not list(table(right, failed).faults())
    assert "no memory" in next(table(failed, right).faults())
    wrong = table(right, Figure("q", 8.0, answers=["a", "c"]))
    assert "another answer" in next(wrong.faults())
    assert "8 ms (differs) |    8x" in "\n".join(wrong.lines())


def test_rounds_give_the_median_of_each_figure_and_hide_no_failure():
    def table(value, other):
        return Table("T", {"anabranch": {"q": Figure("q", value), "r": other}})

    fine, failed = Figure("r", 1.0), Figure("r", error="no memory")
    merged = median_table([table(9.0, fine), table(1.0, failed), table(2.0, fine)])
    assert merged.columns["anabranch"] == {"q": Figure("q", 2.0), "r": failed}
