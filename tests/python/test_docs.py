"""Runs the examples in the README and the manual. CONTRIBUTING.md has the convention."""

import doctest
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import anabranch

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<code>.*?)^```$", re.M | re.S)


def shell(script, *flags):
    done = subprocess.run(["bash", *flags, "-c", script], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
    return done.stdout


def steady(lines):
    """Without the commit ids and the times, which differ from run to run."""
    return [re.sub(r"ID \S+Z", "ID TIME", re.sub(r"\b[0-9a-f]{12,}\b", "ID", line)).rstrip() for line in lines]


class Page:
    def __init__(self, capsys):
        self.capsys = capsys
        self.names = {"__name__": "__main__"}
        self.scratch_store = anabranch.open()
        self.printed = ""
        self.session, self.shown = [], []

    def python(self, code):
        self.capsys.readouterr()
        exec(code, self.names)
        self.printed = self.capsys.readouterr().out

    def cypher(self, code):
        self.names.get("store", self.scratch_store).execute(code)

    def sh(self, code):
        self.printed = shell(code, "-euo", "pipefail")

    def output(self, code):
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(code, self.printed, flags), f"{self.printed}\nis not\n{code}"

    def console(self, code):
        for line in code.splitlines():
            if line.startswith(("$ ", "> ")):
                self.session.append(line[2:])
            else:
                self.shown.append(line)

    def run(self, text):
        for block in BLOCK.finditer(text):
            note = block["note"] or ""
            if block["language"] not in ("python", "cypher", "sh", "output", "console") or note.startswith("not run:"):
                continue
            run_block = getattr(self, block["language"])
            if note.startswith("raises "):
                with pytest.raises(getattr(anabranch, note.removeprefix("raises "))):
                    run_block(block["code"])
            else:
                run_block(block["code"])
        printed = shell("\n".join(["exec 2>&1", *self.session, "true"]))
        assert steady(printed.splitlines()) == steady(self.shown)


@pytest.fixture
def page(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ANABRANCH_REPO", raising=False)
    return Page(capsys)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_examples_on_a_page_work(path, page, request):
    if path.name == "spark.md":
        request.getfixturevalue("spark")
    page.run(path.read_text())


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprint(1)\n```\n```output\n2\n```\n",
        "```sh\nfalse\necho done\n```\n",
        "```cypher\nRETURN nothing\n```\n",
        "```console\n$ echo 1\n2\n```\n",
        "<!-- raises QueryError -->\n```cypher\nRETURN 1\n```\n",
    ],
)
def test_a_wrong_example_is_caught(text, page):
    with pytest.raises((AssertionError, anabranch.Error, pytest.fail.Exception)):
        page.run(text)
