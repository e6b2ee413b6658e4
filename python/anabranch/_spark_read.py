"""Spark's readers of one version, and of the change feed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyarrow
from pyspark.sql.datasource import DataSourceReader, DataSourceStreamReader, InputPartition

from anabranch._errors import SchemaError
from anabranch._results import Commit, Partition
from anabranch._spark_options import Options
from anabranch._spark_types import conform
from anabranch._store import GraphStore

FEED_FIELDS = [
    pyarrow.field("_change", pyarrow.string()),
    pyarrow.field("_commit", pyarrow.string()),
    pyarrow.field("_commit_time", pyarrow.timestamp("us", "UTC")),
]
_COMMITS_IN_A_TASK = 64


def _columns(batch: pyarrow.RecordBatch) -> dict[str, pyarrow.Array]:
    return dict(zip(batch.schema.names, batch.columns, strict=True))


@dataclass(frozen=True)
class Layout:
    """What to read, and how Spark expects it."""

    options: Options
    whole: pyarrow.Schema
    """The types of the table's columns, unless the user gave a schema."""
    wanted: pyarrow.Schema

    def split(self, store: GraphStore, ref: str) -> list[Partition]:
        return store.partitions(self.options.table, ref, at_most=self.options.count("partitions"))


class TableReader(DataSourceReader):
    def __init__(self, layout: Layout, ref: str) -> None:
        self._layout, self._ref = layout, ref

    def partitions(self) -> list[InputPartition]:
        with self._layout.options.open() as store:
            return [InputPartition(part) for part in self._layout.split(store, self._ref)]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        layout = self._layout
        with layout.options.open(threads=1) as store:
            for batch in store.scan(layout.options.table, partition=partition.value, columns=layout.wanted.names):
                yield conform(_columns(batch), batch.num_rows, layout.whole, layout.wanted)


def _steps(store: GraphStore, start: str, end: str) -> list[tuple[str, Commit]]:
    """Each commit after `start`, with the version to compare it to."""
    limit = _COMMITS_IN_A_TASK
    while True:
        commits = store.snapshots(end, limit=limit)
        refs = [commit.ref for commit in commits]
        if start in refs:
            return [(before.ref, after) for before, after in pairwise(commits[refs.index(start) :])]
        if len(commits) < limit:
            # A fast-forward has left `start` off the first parents, so only the net change is known.
            return [(start, commits[-1])]
        limit *= 4


def _with_label(batch: pyarrow.RecordBatch, label: str) -> pyarrow.RecordBatch:
    if not label:
        return batch
    return batch.filter(pyarrow.array([label in labels for labels in batch["_labels"].to_pylist()], pyarrow.bool_()))


class ChangeReader(DataSourceReader):
    """The rows that each commit changed between two versions. With no `start`, all of `end` counts as added."""

    def __init__(self, layout: Layout, start: str, end: str) -> None:
        self._layout, self._start, self._end = layout, start, end

    def partitions(self) -> list[InputPartition]:
        with self._layout.options.open() as store:
            if not self._start:
                (commit,) = store.snapshots(self._end, limit=1)
                return [InputPartition((part, commit)) for part in self._layout.split(store, self._end)]
            steps = _steps(store, self._start, self._end)
        starts = range(0, max(len(steps), 1), _COMMITS_IN_A_TASK)
        return [InputPartition(steps[at : at + _COMMITS_IN_A_TASK]) for at in starts]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        options = self._layout.options
        with options.open(threads=1) as store:
            if isinstance(partition.value, tuple):
                part, commit = partition.value
                for batch in store.scan(options.table, partition=part):
                    yield self._marked(batch, "added", commit)
                return
            for before, commit in partition.value:
                for change, batch in self._changes(store, before, commit.ref):
                    yield self._marked(batch, change, commit)

    def _changes(self, store: GraphStore, before: str, after: str) -> Iterator[tuple[str, pyarrow.RecordBatch]]:
        name = self._layout.options.table
        diff = store.diff(before, after)
        tables = [table for ref in (before, after) for table in store.info(ref).tables]
        declared = {table.name for table in tables if table.is_declared}
        is_label = name not in declared and not any(table.is_edge and table.name == name for table in tables)
        if is_label:
            # A diff lists a schemaless node only under its first label.
            found = [rows for listed, rows in diff.nodes.items() if listed not in declared]
        else:
            found = [listed[name] for listed in (diff.nodes, diff.edges) if name in listed]
        for rows in found:
            for change in ("added", "removed", "before", "after"):
                for batch in getattr(rows, f"{change}_rows")():
                    if name in declared and batch.num_rows:
                        self._refuse_renamed(batch.schema.names, after)
                    yield change, _with_label(batch, name) if is_label else batch

    def _refuse_renamed(self, names: list[str], ref: str) -> None:
        """A property that the table only gained or lost is null, but a renamed one would be null in error."""
        known = set(self._layout.whole.names)
        lacked = (set(self._layout.wanted.names) & known) - set(names) - {field.name for field in FEED_FIELDS}
        unknown = {name for name in names if name not in known and not name.startswith("_")}
        if lacked and unknown:
            raise SchemaError(
                f"at {ref[:12]}, {self._layout.options.table} has {sorted(unknown)} and not {sorted(lacked)}; "
                "start the stream again from that commit, or give it a schema"
            )

    def _marked(self, batch: pyarrow.RecordBatch, change: str, commit: Commit) -> pyarrow.RecordBatch:
        columns = _columns(batch)
        for field, value in zip(FEED_FIELDS, (change, commit.ref, commit.time), strict=True):
            columns[field.name] = pyarrow.repeat(pyarrow.scalar(value, field.type), batch.num_rows)
        return conform(columns, batch.num_rows, self._layout.whole, self._layout.wanted)


class ChangeStream(DataSourceStreamReader):
    """An offset is a commit's id, so a checkpoint means the same to every later run."""

    def __init__(self, layout: Layout, start: str) -> None:
        self._layout, self._start = layout, start

    def initialOffset(self) -> dict[str, str]:
        return {"ref": self._start}

    def latestOffset(self) -> dict[str, str]:  # type: ignore[override]
        with self._layout.options.open() as store:
            return {"ref": store.head}

    def partitions(self, start: dict[str, str], end: dict[str, str]) -> list[InputPartition]:
        return ChangeReader(self._layout, start["ref"], end["ref"]).partitions()

    def read(self, partition: InputPartition) -> Iterator[Any]:
        return ChangeReader(self._layout, "", "").read(partition)
