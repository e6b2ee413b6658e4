"""Runs the `anabranch` program in a scratch folder."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"

needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="../shared/data is absent")


class Cli:
    def __init__(self, folder, schema=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.repo = self.folder / "store"
        self.env = {**os.environ, "ANABRANCH_REPO": str(self.repo), "TERM": "xterm", "NO_COLOR": ""}
        if schema is not None:
            self("init", "--schema", "-", stdin=schema.encode())

    def run(self, *words, stdin=b""):
        done = subprocess.run(
            [str(word) for word in words], input=stdin, capture_output=True, cwd=self.folder, env=self.env, timeout=120
        )
        return done.returncode, done.stdout.decode(), done.stderr.decode()

    def start(self, *words, **streams):
        return subprocess.Popen(["anabranch", *words], cwd=self.folder, env=self.env, **streams)

    def __call__(self, *words, stdin=b""):
        status, out, self.stderr = self.run("anabranch", *words, stdin=stdin)
        assert status == 0, self.stderr
        return out

    def fails(self, *words, status=1, stdin=b""):
        """Returns the message."""
        actual, self.stdout, message = self.run("anabranch", *words, stdin=stdin)
        assert actual == status, (self.stdout, message)
        return message

    def json(self, *words, stdin=b""):
        return json.loads(self(*words, "--format", "json", stdin=stdin))

    def rows(self, cypher, *words):
        return [list(row.values()) for row in self.json("query", cypher, *words)]

    def head(self):
        return self.json("log", "-n", "1")[0]["ref"]

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name


def disk_bytes(folder):
    return sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
