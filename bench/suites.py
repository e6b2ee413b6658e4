"""The comparisons that the benchmark makes. Each suite runs some jobs and gives tables."""

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bench import datasets, search, workloads
from bench.datasets import Dataset, edges_as_csv
from bench.engines import Anabranch, Engine, Ladybug, SchemalessAnabranch
from bench.peers import PEERS
from bench.phases import FIGURE_PREFIX, LOADED_TAG, Job, Phases
from bench.queries import ONE_HOP, POINT, SHAPES, WHOLE, Query
from bench.report import Figures, Table
from bench.timing import Figure

Phase = Callable[[Phases], Iterator[Figure]]

PROJECT = Path(__file__).parent.parent
COMPACTION_RATIOS = (0.02, 0.1, 0.25, 0.5, float("inf"))
LEAST_MEMORY_LIMIT = 50_000_000
LEAST_VECTORS = 1500
NEVER_COMPACT = {"compaction_threshold_ratio": float("inf")}


def names(queries: list[Query]) -> list[str]:
    return [query.name for query in queries]


@dataclass(frozen=True)
class Bench:
    social: Dataset
    others: list[Dataset]
    peers: dict[str, str]
    """The Python interpreter that has each peer."""
    scratch: Path
    timeout_seconds: float
    persons: int
    seed: int
    native_program: Path | None

    def main(self) -> Iterator[Table]:
        """Load, queries and commits, beside every peer."""
        phases = (Phases.load, Phases.cold, Phases.read, Phases.write)
        engines: list[type[Engine]] = [Anabranch, *(PEERS[name] for name in self.peers)]
        columns = {engine.package: self._measure(engine, self.social, POINT + WHOLE, phases) for engine in engines}
        yield Table("The social graph", columns, names(POINT + WHOLE), frozenset(self.peers))

    def shapes(self) -> Iterator[Table]:
        """Further shapes of query on each graph, beside Ladybug."""
        engines: list[type[Engine]] = [Anabranch, Ladybug] if Ladybug.package in self.peers else [Anabranch]
        for data in (self.social, *self.others):
            columns = {engine.package: self._measure(engine, data, SHAPES[data.name]) for engine in engines}
            yield Table(f"Further shapes on {data.name}", columns, names(SHAPES[data.name]), frozenset(self.peers))

    def csv(self) -> Iterator[Table]:
        """The load again, with the edges in CSV, beside Ladybug."""
        engines: list[type[Engine]] = [Anabranch, Ladybug] if Ladybug.package in self.peers else [Anabranch]
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            data = edges_as_csv(self.social, Path(folder))
            columns = {engine.package: self._measure(engine, data, WHOLE[:2]) for engine in engines}
        yield Table("The social graph from CSV", columns, names(WHOLE[:2]), frozenset(self.peers))

    def schemaless(self) -> Iterator[Table]:
        columns = {
            "declared": self._measure(Anabranch, self.social, WHOLE),
            "schemaless": self._measure(SchemalessAnabranch, self.social, WHOLE),
        }
        yield Table("Declared tables and schemaless data", columns, names(WHOLE))

    def versions(self) -> Iterator[Table]:
        """Each table compares two ways of storing one graph, so that the answers must agree."""
        with self._job(Anabranch, self.social, POINT + WHOLE, NEVER_COMPACT) as job:
            loaded = self._run(job, Phases.load, Phases.compact, Phases.read)
            changed = self._run(job, Phases.change, Phases.read)
            compacted = self._run(job, Phases.compact, Phases.read)
            past = self._run(replace(job, version=LOADED_TAG), Phases.read)
        yield Table("With 5% changed", {"compacted": compacted, "not compacted": changed}, names(job.queries))
        yield Table("At an old version", {"as the head": loaded, "in the past": past}, names(job.queries))

    def threads(self) -> Iterator[Table]:
        # A virtual machine is slower to give memory that has lain idle, so each timed load follows another load.
        columns = {}
        for name, threads in (("two threads", 2), ("one thread", 1)):
            self._measure(Anabranch, self.social, [], (Phases.load,))
            columns[name] = self._measure(Anabranch, self.social, WHOLE, threads=threads)
        yield Table("Threads", columns)

    def scale(self) -> Iterator[Table]:
        """Ten times the graph with a hundred times the history."""
        columns = {}
        commits = max(self.persons // 10_000, 1)
        for persons, count in ((self.persons // 5, commits), (self.persons * 2, commits * 100)):
            with self._job(Anabranch, self._social_of(persons), [], {}) as job:
                steps = (Phases.load, workloads.long_history, workloads.cold_diff, workloads.cold_lookup)
                columns[f"{persons:,} persons, {count:,} commits"] = self._run(replace(job, commits=count), *steps)
        yield Table("A longer history on a larger graph", columns)

    def upserts(self) -> Iterator[Table]:
        figures = self._measure(Anabranch, self.social, [], (Phases.load, workloads.throughput, Phases.compact))
        yield Table("Upserts, by rows in a commit", {"anabranch": figures})

    def compaction(self) -> Iterator[Table]:
        phases = (Phases.load, workloads.churn)
        columns = {
            f"{ratio:g}": self._measure(Anabranch, self.social, [], phases, compaction_threshold_ratio=ratio)
            for ratio in COMPACTION_RATIOS
        }
        yield Table("By compaction_threshold_ratio", columns, shows_ratios=False)

    def vectors(self) -> Iterator[Table]:
        """A tenth as many vectors as persons, beside hnswlib if it is installed."""
        with self._job(Anabranch, self.social, [], {}) as blank:
            job = replace(blank, vectors=max(self.persons // 10, LEAST_VECTORS))
            columns = {"anabranch": self._run(job, search.build_index, search.use_index)}
            if find_spec("hnswlib"):
                columns["hnswlib"] = self._run(job, search.bare_library)
        yield Table(f"{job.vectors:,} vectors of {search.DIMENSION} dimensions", columns)

    def native(self) -> Iterator[Table]:
        if self.native_program is None:
            print("The suite `native` is left out: build the tests, or give --native-program.", file=sys.stderr)
            return
        command = [str(self.native_program), str(self.scratch / "native"), str(self.persons)]
        figures = self._figures_of(command, b"", "native")
        yield Table("From C++, at degree 5", {"anabranch": {figure.step: figure for figure in figures}})

    def large(self) -> Iterator[Table]:
        """Ten times the graph, with less memory than it takes."""
        columns = {}
        load_limit, read_limit = (max(self.persons * each, LEAST_MEMORY_LIMIT) for each in (4000, 500))
        for data, persons in ((self.social, self.persons), (self._social_of(self.persons * 10), self.persons * 10)):
            with self._job(Anabranch, data, [ONE_HOP], {"memory_limit": load_limit}) as job:
                loaded = self._run(job, Phases.load)
                read = self._run(replace(job, options={"memory_limit": read_limit}), Phases.read)
            # The graphs differ, and so do their answers.
            columns[f"{persons:,} persons"] = {step: replace(f, answers=[]) for step, f in (loaded | read).items()}
        yield Table(f"memory_limit at {load_limit / 1e6:,.0f} MB to load, {read_limit / 1e6:,.0f} MB to read", columns)

    def _social_of(self, persons: int) -> Dataset:
        """Another size of the social graph, kept beside it."""
        return datasets.social(self.social.nodes["Person"].parent / str(persons), persons, self.seed)

    def _measure(
        self,
        engine: type[Engine],
        data: Dataset,
        queries: list[Query],
        phases: tuple[Phase, ...] = (Phases.load, Phases.read),
        **options: Any,
    ) -> Figures:
        with self._job(engine, data, queries, options) as job:
            return self._run(job, *phases)

    @contextmanager
    def _job(self, engine: type[Engine], data: Dataset, queries: list[Query], options: dict[str, Any]) -> Iterator[Job]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            yield Job(engine, data, Path(folder, "store"), queries, options)

    def _run(self, job: Job, *phases: Phase) -> Figures:
        figures: Figures = {}
        for phase in phases:
            print(f"{job.engine.__name__}: {phase.__name__} {job.data.name}", file=sys.stderr)
            for figure in self._run_in_child(job, phase):
                figures[figure.step] = figure
                if figure.error:
                    print(f"  {figure.step}: {figure.error}", file=sys.stderr)
            if "load" in figures and figures["load"].error:
                return {"load": figures["load"]}
        return figures

    def _run_in_child(self, job: Job, phase: Phase) -> list[Figure]:
        command = [self.peers.get(job.engine.package, sys.executable), "-c", "from bench.phases import main; main()"]
        return self._figures_of(command, pickle.dumps((job, phase)), phase.__name__)

    def _figures_of(self, command: list[str], request: bytes, step: str) -> list[Figure]:
        with subprocess.Popen(command, cwd=PROJECT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            try:
                output = child.communicate(request, self.timeout_seconds)[0]
                error = f"exit status {child.returncode}" if child.returncode else ""
            except subprocess.TimeoutExpired:
                child.kill()
                output = child.communicate()[0]
                error = f"stopped after {self.timeout_seconds:g} s"
        lines = [line for line in output.decode(errors="replace").splitlines() if line.startswith(FIGURE_PREFIX)]
        figures = [Figure(**json.loads(line.removeprefix(FIGURE_PREFIX))) for line in lines]
        return [*figures, Figure(step, error=error)] if error else figures


SUITES = {
    suite.__name__: suite
    for suite in (
        Bench.main,
        Bench.csv,
        Bench.shapes,
        Bench.schemaless,
        Bench.versions,
        Bench.threads,
        Bench.scale,
        Bench.upserts,
        Bench.compaction,
        Bench.vectors,
        Bench.native,
        Bench.large,
    )
}
