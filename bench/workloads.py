"""Phases that only Anabranch runs: long histories, and streams of upserts."""

import statistics
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from bench.phases import Phases
from bench.queries import POINT, WHOLE
from bench.timing import Figure, disk_bytes, repeat

SMALL_COMMIT_ROWS = 10
DIFFS = 15
CHURN_COMMITS = 100
CHURN_SHARE = 0.005


class Changes:
    """Random updates of the social graph, as Arrow tables."""

    def __init__(self, phases: Phases) -> None:
        self.ids = pq.read_table(phases.job.data.nodes["Person"], columns=["id"])["id"].to_numpy()
        self.rng = np.random.default_rng(5)

    def persons(self, count: int) -> pa.Table:
        ids = self.rng.choice(self.ids, count)
        return pa.table({"id": ids, "age": self.rng.integers(18, 90, count), "score": self.rng.random(count)})

    def links(self, count: int) -> pa.Table:
        ends = {end: self.rng.choice(self.ids, count) for end in ("src", "dst")}
        return pa.table({**ends, "since": self.rng.integers(2000, 2026, count)})


def long_history(phases: Phases) -> Iterator[Figure]:
    """Make the job's number of small commits, and then time some more and their diffs."""
    store, changes = phases.open_store(), Changes(phases)
    refs = [store.upsert_nodes("Person", changes.persons(SMALL_COMMIT_ROWS)) for _ in range(phases.job.commits)]
    batches = [changes.persons(SMALL_COMMIT_ROWS) for _ in range(30)]
    yield from repeat("commit_10", lambda index: refs.append(store.upsert_nodes("Person", batches[index])), 30)

    def diff(index: int) -> None:
        store.changes(refs[-11 - index % DIFFS], refs[-1 - index % DIFFS])

    # Until they are repeated, these read from their files the columns that the commits left alone.
    yield from repeat("first_diff", diff, 1)
    yield from repeat("diff_of_ten_commits", diff, DIFFS)
    yield from repeat("repeated_diff", diff, 5 * DIFFS)
    store.close()


def cold_lookup(phases: Phases) -> Iterator[Figure]:
    """Each repetition opens the store anew, with an empty cache."""

    def open_and_ask(index: int) -> None:
        with phases.open_store() as store:
            store.execute(POINT[0].text, {"id": phases.ids[index]})

    yield from repeat("cold_lookup", open_and_ask, 15)


def cold_diff(phases: Phases) -> Iterator[Figure]:
    """Each repetition opens the store anew, with an empty cache."""

    def open_and_compare(index: int) -> None:
        with phases.open_store() as store:
            store.changes(f"main~{index + 10}", f"main~{index}")

    yield from repeat("cold_diff", open_and_compare, DIFFS)


def throughput(phases: Phases) -> Iterator[Figure]:
    """Rows upserted in a second, for each size of commit, with all automatic compaction included."""
    store, changes = phases.open_store(), Changes(phases)
    kinds = (
        ("nodes", changes.persons, store.upsert_nodes, "Person"),
        ("edges", changes.links, store.upsert_edges, "KNOWS"),
    )
    for kind, make, upsert, table in kinds:
        for size, count in ((1, 500), (100, 200), (10_000, 20), (100_000, 5)):
            if size > len(changes.ids):
                continue
            batches = [make(size) for _ in range(count)]
            began = time.perf_counter()
            for batch in batches:
                upsert(table, batch)
            yield Figure(f"{kind}_{size}", size * count / (time.perf_counter() - began), "rows/s")


def churn(phases: Phases) -> Iterator[Figure]:
    """Commits that together update half of the persons and add as many edges, with queries between them."""
    store, changes = phases.open_store(), Changes(phases)
    size = max(1, int(len(changes.ids) * CHURN_SHARE))
    before = disk_bytes(phases.job.path)
    times: dict[str, list[float]] = {}

    def timed(step: str, call: Any, *arguments: Any) -> None:
        began = time.perf_counter()
        call(*arguments)
        times.setdefault(step, []).append((time.perf_counter() - began) * 1e3)

    def commit(persons: pa.Table, links: pa.Table) -> None:
        with store.transaction() as transaction:
            transaction.upsert_nodes("Person", persons)
            transaction.upsert_edges("KNOWS", links)

    def cold_query(key: int) -> None:
        with phases.open_store() as other:
            other.execute(POINT[1].text, {"id": key})

    for index in range(CHURN_COMMITS):
        timed("commit", commit, changes.persons(size), changes.links(size * 10))
        if index % 5 == 0:
            timed("first_scan_after_commit", store.execute, WHOLE[0].text)
            timed("cold_one_hop", cold_query, phases.ids[index])
    for step, each in times.items():
        yield Figure(f"mean_{step}", statistics.mean(each))
    yield Figure("slowest_commit", max(times["commit"]))
    yield Figure("growth_on_disk", (disk_bytes(phases.job.path) - before) / 1e6, "MB")
