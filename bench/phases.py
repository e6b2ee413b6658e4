"""The phases of a measurement. Each runs in a process of its own, so that caches and peak memory start afresh."""

import json
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.datasets import CITIES, Dataset
from bench.engines import Anabranch, Engine, Record
from bench.queries import ONE_HOP, Query
from bench.timing import Figure, digest, disk_bytes, peak_memory, repeat

FIGURE_PREFIX = "figure: "
LOADED_TAG = "loaded"
BATCH_ROWS = 1000
CHANGED_SHARE = 0.05


@dataclass(frozen=True)
class Job:
    engine: type[Engine]
    data: Dataset
    path: Path
    queries: list[Query] = field(default_factory=list)
    options: Record = field(default_factory=dict)
    version: str | None = None
    """What the queries read, if not the head."""
    commits: int = 0
    """How long a history to make."""
    vectors: int = 0
    """How many to index."""


class Phases:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.engine = job.engine(**job.options)
        self.random = random.Random(5)
        self.ids: list[int] = []
        if job.data.name == "social":
            first_rows = next(pq.ParquetFile(job.data.nodes["Person"]).iter_batches(20_000, columns=["id"]))
            self.ids = first_rows["id"].to_pylist()

    def load(self) -> Iterator[Figure]:
        def load_and_close(_: int) -> None:
            self.engine.load(self.job.path, self.job.data)
            self.engine.close()

        yield from repeat("load", load_and_close, 1)
        yield peak_memory("load_memory")
        yield Figure("disk", disk_bytes(self.job.path) / 1e6, "MB")

    def cold(self) -> Iterator[Figure]:
        def open_and_ask(index: int) -> Any:
            self.engine.open(self.job.path)
            return self.engine.query(ONE_HOP, self._params(ONE_HOP, index))

        yield from repeat("cold_one_hop", open_and_ask, 1, answer=partial(digest, is_ordered=False))

    def read(self) -> Iterator[Figure]:
        self.engine.open(self.job.path)
        figures: list[Figure] = []
        for query in self.job.queries:
            figures = self._time_query(query.name, query, self.job.version)
            yield from figures
        if figures:
            yield peak_memory("read_memory")

    def write(self) -> Iterator[Figure]:
        engine = self.engine
        engine.open(self.job.path)
        versions: list[Any] = []
        singles = [self._persons(1) for _ in range(200)]
        batches = [self._persons(BATCH_ROWS) for _ in range(10)]
        links = [self._links(BATCH_ROWS) for _ in range(10)]

        yield from repeat("commit_1", lambda index: versions.append(engine.upsert(singles[index])), len(singles))
        size, count = disk_bytes(self.job.path), len(versions)
        yield from repeat("commit_1000", lambda index: versions.append(engine.upsert(batches[index])), len(batches))
        if len(versions) > count:
            yield Figure(
                "bytes_per_commit_1000", (disk_bytes(self.job.path) - size) / 1e3 / (len(versions) - count), "kB"
            )
        yield from repeat("commit_1000_edges", lambda index: engine.link(links[index]), len(links))
        # Slower engines made fewer commits within the budget, so at the head their answers may rightly differ.
        yield from repeat(
            "one_hop_after_writes", lambda index: engine.query(ONE_HOP, self._params(ONE_HOP, index)), 300
        )
        if versions and versions[0] is not None:
            yield from self._time_query("one_hop_in_the_past", ONE_HOP, versions[0])
            yield from repeat("changes_1000", lambda _: engine.count_updated(*versions[-2:]), 5, answer=str)
        if isinstance(engine, Anabranch):
            yield from self._branch_and_merge(engine.store)
        yield from repeat("compact", lambda _: engine.compact(), 1)
        engine.close()

    def change(self) -> Iterator[Figure]:
        """Over ten commits, update a share of the persons, and delete or add as large a share of the edges."""
        rng = np.random.default_rng(5)
        persons = pq.read_table(self.job.data.nodes["Person"], columns=["id"])["id"].to_numpy()
        edges = pq.read_table(self.job.data.edges[0].path, columns=["src", "dst"])
        updated = np.array_split(rng.choice(persons, int(len(persons) * CHANGED_SHARE), replace=False), 10)
        deleted = np.array_split(rng.choice(len(edges), int(len(edges) * CHANGED_SHARE / 2), replace=False), 10)

        def commit_all(_: int) -> None:
            for ids, gone in zip(updated, deleted, strict=True):
                cities = [f"city-{city}" for city in rng.integers(0, CITIES, len(ids))]
                moved = {"id": ids, "age": rng.integers(18, 90, len(ids)), "city": cities}
                added = {end: rng.choice(persons, len(gone)) for end in ("src", "dst")}
                with store.transaction() as changes:
                    changes.upsert_nodes("Person", pa.table(moved))
                    changes.delete_edges("KNOWS", edges.take(gone))
                    changes.upsert_edges("KNOWS", pa.table({**added, "since": [2026] * len(gone)}))

        store = self.open_store()
        store.tag(LOADED_TAG)
        yield from repeat("change", commit_all, 1)

    def compact(self) -> Iterator[Figure]:
        store = self.open_store()
        yield from repeat("compact", lambda _: store.compact(), 1)

    def open_store(self) -> Any:
        assert isinstance(self.engine, Anabranch)
        self.engine.open(self.job.path)
        return self.engine.store

    def _branch_and_merge(self, store: Any) -> Iterator[Figure]:
        def diverge(index: int) -> None:
            persons = self._persons(2 * BATCH_ROWS)
            store.branch(f"merged-{index}").upsert_nodes("Person", persons[:BATCH_ROWS])
            store.upsert_nodes("Person", persons[BATCH_ROWS:])

        yield from repeat("branch", lambda index: store.branch(f"branch-{index}"), 50)
        yield from repeat("merge_1000", lambda index: store.merge_branch(f"merged-{index}"), 10, prepare=diverge)

    def _time_query(self, step: str, query: Query, version: Any) -> list[Figure]:
        run: Callable[..., Any] = self.engine.query if version is None else partial(self.engine.query_at, version)
        params = [self._params(query, index) for index in range(300 if query.is_point else 101)]
        answer = partial(digest, is_ordered="ORDER BY" in query.text)
        return repeat(step, lambda index: run(query, params[index]), len(params), answer=answer)

    def _params(self, query: Query, index: int) -> Record:
        positions = {"id": index, "other": -1 - index}
        return {name: self.ids[position] for name, position in positions.items() if f"${name}" in query.text}

    def _persons(self, count: int) -> list[Record]:
        return [
            {"id": key, "name": "changed", "age": 44, "city": "city-1", "score": self.random.random()}
            for key in self.random.sample(self.ids, count)
        ]

    def _links(self, count: int) -> list[Record]:
        sources = self.random.sample(self.ids, count)
        return [{"src": source, "dst": self.random.choice(self.ids), "since": 1999} for source in sources]


def main() -> None:
    """Run the phase that the parent process sends, and print each figure at once, in case a later step hangs."""
    job, phase = pickle.load(sys.stdin.buffer)
    for figure in phase(Phases(job)):
        print(FIGURE_PREFIX + json.dumps(asdict(figure)), flush=True)
