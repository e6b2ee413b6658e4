"""The comparisons that the benchmark makes. Each suite runs some jobs and gives tables."""

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bench.datasets import Dataset, edges_as_csv
from bench.engines import Anabranch, Engine, Ladybug, SchemalessAnabranch
from bench.peers import PEERS
from bench.phases import FIGURE_PREFIX, LOADED_TAG, Job, Phases
from bench.queries import POINT, SHAPES, WHOLE, Query
from bench.report import Figures, Table
from bench.timing import Figure

Phase = Callable[[Phases], Iterator[Figure]]

PROJECT = Path(__file__).parent.parent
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
        columns = {
            "two threads": self._measure(Anabranch, self.social, WHOLE, threads=2),
            "one thread": self._measure(Anabranch, self.social, WHOLE, threads=1),
        }
        yield Table("Threads", columns)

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
        with subprocess.Popen(command, cwd=PROJECT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            try:
                output = child.communicate(pickle.dumps((job, phase)), self.timeout_seconds)[0]
                error = f"exit status {child.returncode}" if child.returncode else ""
            except subprocess.TimeoutExpired:
                child.kill()
                output = child.communicate()[0]
                error = f"stopped after {self.timeout_seconds:g} s"
        lines = [line for line in output.decode(errors="replace").splitlines() if line.startswith(FIGURE_PREFIX)]
        figures = [Figure(**json.loads(line.removeprefix(FIGURE_PREFIX))) for line in lines]
        return [*figures, Figure(phase.__name__, error=error)] if error else figures


SUITES = {
    suite.__name__: suite
    for suite in (Bench.main, Bench.csv, Bench.shapes, Bench.schemaless, Bench.versions, Bench.threads)
}
