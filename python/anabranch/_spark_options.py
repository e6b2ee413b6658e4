"""The options of the Spark data source."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping

from anabranch._errors import InputError
from anabranch._library import native
from anabranch._results import TableInfo
from anabranch._store import GraphStore

_KNOWN = [
    *("path", "table", "branch", "graph", "ref", "from_ref", "columns", "partitions"),
    *("message", "author", "on_missing", "unknown_columns", "staging"),
    *("key", "src", "dst", "edge_key", "src_table", "dst_table"),
]


class Options:
    """Spark pickles these from process to process, so they hold no open store."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = {name.lower(): value for name, value in given.items()}
        for name in self._given:
            if name not in _KNOWN and name not in ("checkpointlocation", "queryname"):
                raise InputError(f"the anabranch source has no option {name!r}{native.suggestion(name, _KNOWN)}")
        if not self._given.get("path"):
            raise InputError("say where the store is: .load(where) or .save(where)")
        if "table" not in self._given:
            raise InputError('name a table: .option("table", NAME)')
        path = self._given["path"]
        self.is_remote = "://" in path
        # An executor has another working folder.
        self.where = path if self.is_remote else os.path.abspath(path)
        self.table = self._given["table"]

    def get(self, name: str) -> str | None:
        return self._given.get(name)

    def names(self, name: str) -> list[str] | None:
        """Names with commas between them, or a JSON list."""
        text = self.get(name)
        if text is not None and text.startswith("["):
            return [str(part) for part in json.loads(text)]
        return None if text is None else [part.strip() for part in text.split(",")]

    def count(self, name: str) -> int | None:
        text = self.get(name)
        if text is not None and not (text.isdecimal() and int(text) > 0):
            raise InputError(f"the option {name} takes a positive whole number, not {text!r}")
        return None if text is None else int(text)

    def open(self, *, read_only: bool = True, threads: int | None = None) -> GraphStore:
        branch = self.get("branch") or "main"
        graph = self.get("graph") or "main"
        return GraphStore(self.where, branch=branch, graph=graph, read_only=read_only, threads=threads, progress=False)

    def find_table(self, store: GraphStore, ref: str | None = None) -> TableInfo | None:
        """The declared table or the edge type. None for a schemaless label, or a name that is not there."""
        tables = store.info(ref).tables
        return next((t for t in tables if t.name == self.table and (t.is_declared or t.is_edge)), None)
