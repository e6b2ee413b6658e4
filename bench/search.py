"""Phases on a table of vectors: searches beside the bare hnswlib, and what an index adds to a commit."""

import statistics
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from bench.phases import Phases
from bench.timing import Figure, repeat

DIMENSION = 384
TOPICS, LATENT_DIMENSION = 200, 32
QUERIES = 300
NEIGHBOURS = 10
WANTED_RECALL = 0.95
BREADTHS = (10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 192, 256, 512)
COMMIT_ROWS = 100
SCHEMA = f"CREATE NODE TABLE Doc(id INT64 PRIMARY KEY, v FLOAT[{DIMENSION}])"

Search = Callable[[Any, int], Any]


def embeddings(count: int, seed: int) -> Any:
    """Unit vectors that, like those of texts, cluster by topic and have far fewer degrees of freedom than numbers."""
    space, rng = np.random.default_rng(0), np.random.default_rng(seed)
    topics, axes = space.normal(size=(TOPICS, LATENT_DIMENSION)), space.normal(size=(LATENT_DIMENSION, DIMENSION))
    latent = topics[rng.integers(0, TOPICS, count)] + rng.normal(size=(count, LATENT_DIMENSION))
    vectors = latent.astype("f4") @ axes.astype("f4") + rng.standard_normal((count, DIMENSION), "f4")
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def as_rows(vectors: Any, first_id: int = 0) -> pa.Table:
    ids = np.arange(first_id, first_id + len(vectors))
    return pa.table({"id": ids, "v": pa.FixedSizeListArray.from_arrays(vectors.ravel(), DIMENSION)})


def time_searches(vectors: Any, search: Search, ids_of: Callable[[Any], Any]) -> Iterator[Figure]:
    """At the least `ef` that reaches the wanted recall, so that the two engines are timed at about the same one."""
    queries = embeddings(QUERIES, 2)
    nearest = [set(np.argpartition(-(vectors @ query), NEIGHBOURS)[:NEIGHBOURS]) for query in queries]

    @cache
    def recall(breadth: int) -> float:
        found = (set(ids_of(search(query, breadth))) for query in queries)
        return statistics.mean(len(one & other) / NEIGHBOURS for one, other in zip(found, nearest, strict=True))

    breadth = next((each for each in BREADTHS if recall(each) >= WANTED_RECALL), BREADTHS[-1])
    yield Figure("ef", breadth, "candidates")
    yield Figure("recall", 100 * recall(breadth), "%")
    yield from repeat("search", lambda index: search(queries[index], breadth), QUERIES)


def bare_library(phases: Phases) -> Iterator[Figure]:
    hnswlib, vectors = import_module("hnswlib"), embeddings(phases.job.vectors, 1)
    index = hnswlib.Index("cosine", DIMENSION)
    index.init_index(len(vectors), M=16, ef_construction=128)

    def search(query: Any, breadth: int) -> Any:
        index.set_ef(breadth)
        return index.knn_query(query, NEIGHBOURS)

    yield from repeat("build", lambda _: index.add_items(vectors), 1)
    yield from time_searches(vectors, search, lambda result: result[0][0])


def build_index(phases: Phases) -> Iterator[Figure]:
    with import_module("anabranch").GraphStore.create(phases.job.path, SCHEMA) as store:
        store.upsert_nodes("Doc", as_rows(embeddings(phases.job.vectors, 1)))
        store.compact()
        store.branch("plain")
        yield from repeat("build", lambda _: store.create_vector_index("Doc", "v"), 1)


def use_index(phases: Phases) -> Iterator[Figure]:
    vectors = embeddings(phases.job.vectors, 1)

    yield from repeat("reopen_and_search", lambda _: phases.open_store().vector_search("Doc", "v", vectors[0]), 1)
    store = phases.open_store()

    def search(query: Any, breadth: int) -> Any:
        return store.vector_search("Doc", "v", query, NEIGHBOURS, columns=["id"], ef=breadth)

    yield from time_searches(vectors, search, lambda result: result["id"].to_numpy())

    batches = [as_rows(embeddings(COMMIT_ROWS, 3 + step), len(vectors) + step * COMMIT_ROWS) for step in range(30)]
    plain = store.checkout("plain")
    yield from repeat("commit_100_with_no_index", lambda index: plain.upsert_nodes("Doc", batches[index]), len(batches))
    yield from repeat("commit_100", lambda index: store.upsert_nodes("Doc", batches[index]), len(batches))
