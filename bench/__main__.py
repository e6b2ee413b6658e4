"""Time Anabranch beside each installed peer. Exits with 1 if answers differ or a step of Anabranch fails."""

import argparse
import json
import os
import platform
import shutil
import sys
import tempfile
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

import pyarrow.parquet as pq

from bench import chart, datasets
from bench.peers import PEERS
from bench.phases import BATCH_ROWS
from bench.report import Table, median_table
from bench.suites import PROJECT, SUITES, Bench

MIN_PERSONS = 2 * BATCH_ROWS


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--persons", type=int, default=100_000, help="the size of the social graph (%(default)s)")
    parser.add_argument("--seed", type=int, default=20261221)
    parser.add_argument(
        "--data", type=Path, help="keep the social graph in this folder, or reuse the one that is there"
    )
    parser.add_argument("--air-routes", type=Path, metavar="FOLDER", help="releases of air-routes, for further shapes")
    parser.add_argument("--lsqb", type=Path, metavar="FOLDER", help="an LSQB network, for further shapes")
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument(
        "--peers",
        nargs="*",
        metavar="NAME[=PYTHON]",
        default=[name for name in PEERS if find_spec(name)],
        help=f"of {', '.join(PEERS)}, each with the interpreter that has it (those installed here)",
    )
    parser.add_argument("--rounds", type=int, default=1, help="run each suite so many times, and give the medians")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for each phase (%(default)s)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures to this file")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the suite `main` to this SVG file")
    parser.add_argument(
        "--native-program",
        type=Path,
        metavar="FILE",
        default=shutil.which("anabranch-bench") or shutil.which(PROJECT / "build/dev/bin/anabranch-bench"),
        help="the program anabranch-bench, which is built with the tests",
    )
    arguments = parser.parse_args()

    arguments.peers = {
        name: python or sys.executable for name, _, python in (peer.partition("=") for peer in arguments.peers)
    }
    if unknown := sorted(set(arguments.peers) - set(PEERS)):
        parser.error(f"there is no adapter for {unknown[0]}; choose from {', '.join(PEERS)}")
    if arguments.persons < MIN_PERSONS:
        parser.error(f"--persons must be at least {MIN_PERSONS}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    for folder, pattern in ((arguments.air_routes, "*/airports.csv"), (arguments.lsqb, "Person.csv")):
        if folder is not None and not any(folder.glob(pattern)):
            parser.error(f"{folder} holds no {pattern}")
    return arguments


def prepare(arguments: argparse.Namespace, scratch: Path) -> Bench:
    social = datasets.social((arguments.data or scratch / "social").resolve(), arguments.persons, arguments.seed)
    others = []
    if arguments.air_routes:
        others.append(datasets.air_routes(arguments.air_routes, scratch / "air-routes"))
    if arguments.lsqb:
        others.append(datasets.lsqb(arguments.lsqb, scratch / "lsqb"))
    persons = pq.read_metadata(social.nodes["Person"]).num_rows
    return Bench(
        social, others, arguments.peers, scratch, arguments.timeout, persons, arguments.seed, arguments.native_program
    )


def main() -> int:
    arguments = parse_arguments()
    tables: list[Table] = []
    faults: list[str] = []
    with tempfile.TemporaryDirectory(prefix="anabranch-bench-") as scratch:
        bench = prepare(arguments, Path(scratch))
        print(f"{bench.persons:,} persons, on {os.cpu_count()} cores ({platform.machine()}).")
        print("A ratio is the column to its left over the first column.\n")
        for suite in arguments.suites:
            for rounds in zip(*(list(SUITES[suite](bench)) for _ in range(arguments.rounds)), strict=True):
                faults += [fault for each in rounds for fault in each.faults()]
                table = median_table(rounds)
                print(*table.lines(), sep="\n", flush=True)
                tables.append(table)
                if suite == "main" and arguments.chart:
                    caption = f"{bench.persons:,} persons with ten edges each: median times, less is better"
                    arguments.chart.write_text(chart.draw(table, caption), encoding="utf-8")

    if arguments.json:
        figures = {table.title: asdict(table)["columns"] for table in tables}
        arguments.json.write_text(json.dumps(figures, indent=1), encoding="utf-8")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
