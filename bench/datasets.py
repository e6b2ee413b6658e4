"""The graphs that are timed. Each is a folder of Parquet files, so that every engine loads the same bytes."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

CITIES = 1000
DEGREE = 10
SOCIAL_SCHEMA = """
CREATE NODE TABLE Person(id INT64 PRIMARY KEY, name STRING, age INT64, city STRING, score DOUBLE);
CREATE REL TABLE KNOWS(FROM Person TO Person, since INT64);
"""


@dataclass(frozen=True)
class EdgeFile:
    """Edges in the columns `src` and `dst`, then their properties."""

    table: str
    path: Path
    ends: tuple[str, str] | None = None
    """The two node tables, where the edge table joins several pairs."""


@dataclass(frozen=True)
class Dataset:
    name: str
    schema: str
    nodes: dict[str, Path]
    edges: list[EdgeFile]


def social(folder: Path, persons: int, seed: int) -> Dataset:
    """Persons who know ten others each, skewed towards a few hubs. Files that are already there are reused."""
    person_file, knows_file = folder / "person.parquet", folder / "knows.parquet"
    if not (person_file.exists() and knows_file.exists()):
        folder.mkdir(parents=True, exist_ok=True)
        nodes, edges = _generate_social(persons, seed)
        pq.write_table(nodes, person_file)
        pq.write_table(edges, knows_file)
    return Dataset("social", SOCIAL_SCHEMA, {"Person": person_file}, [EdgeFile("KNOWS", knows_file)])


def edges_as_csv(data: Dataset, folder: Path) -> Dataset:
    """The same graph, with its edges in clean CSV files."""
    edges = [replace(file, path=folder / f"{file.path.stem}.csv") for file in data.edges]
    for source, target in zip(data.edges, edges, strict=True):
        pyarrow.csv.write_csv(pq.read_table(source.path), target.path, pyarrow.csv.WriteOptions(quoting_header="none"))
    return replace(data, edges=edges)


def _generate_social(persons: int, seed: int) -> tuple[pa.Table, pa.Table]:
    rng = np.random.default_rng(seed)
    ids = rng.permutation(persons).astype(np.int64) * 7919 + 13
    nodes = {
        "id": ids,
        "name": [f"person-{key:x}" for key in ids],
        "age": rng.integers(18, 90, persons),
        "city": pa.array([f"city-{city}" for city in range(CITIES)]).take(rng.integers(0, CITIES, persons)),
        "score": rng.random(persons),
    }
    # A tenth more are drawn than wanted, since loops and repeats are dropped.
    wanted = persons * DEGREE
    src = rng.integers(0, persons, wanted * 11 // 10)
    popular = rng.permutation(persons)
    dst = popular[(rng.random(len(src)) ** 3 * persons).astype(np.int64)]
    pairs = rng.permutation(np.unique((src * persons + dst)[src != dst]))[:wanted]
    edges = {"src": ids[pairs // persons], "dst": ids[pairs % persons], "since": rng.integers(2000, 2026, len(pairs))}
    return pa.table(nodes), pa.table(edges)


def air_routes(source: Path, folder: Path) -> Dataset:
    """The newest release under `source`, which has a folder of airports.csv and routes.csv for each."""
    release = max(path.parent for path in source.glob("*/airports.csv"))
    airports = _to_parquet(pyarrow.csv.read_csv(release / "airports.csv"), folder / "airports.parquet")
    routes = _to_parquet(pyarrow.csv.read_csv(release / "routes.csv"), folder / "routes.parquet")
    schema = (source / "schema.cypher").read_text(encoding="utf-8")
    return Dataset("air-routes", schema, {"Airport": airports}, [EdgeFile("ROUTE", routes)])


def lsqb(source: Path, folder: Path) -> Dataset:
    """An LSQB network, whose files are named Label.csv and Label_someType_Label.csv."""
    nodes: dict[str, Path] = {}
    files_of_type: dict[str, dict[tuple[str, str], Path]] = defaultdict(dict)
    for path in sorted(source.glob("*.csv")):
        table = pyarrow.csv.read_csv(path, parse_options=pyarrow.csv.ParseOptions(delimiter="|"))
        target = folder / f"{path.stem}.parquet"
        if "_" not in path.stem:
            nodes[path.stem] = _to_parquet(table.rename_columns(["id"]), target)
            continue
        src, camel_case, dst = path.stem.split("_")
        edge_type = re.sub("(?=[A-Z])", "_", camel_case).upper()
        files_of_type[edge_type][src, dst] = _to_parquet(table.rename_columns(["src", "dst"]), target)

    schema = [f"CREATE NODE TABLE {label}(id INT64 PRIMARY KEY);" for label in nodes]
    edges: list[EdgeFile] = []
    for edge_type, files in files_of_type.items():
        pairs = ", ".join(f"FROM {src} TO {dst}" for src, dst in files)
        schema.append(f"CREATE REL TABLE {edge_type}({pairs});")
        edges += [EdgeFile(edge_type, path, ends if len(files) > 1 else None) for ends, path in files.items()]
    return Dataset("lsqb", "\n".join(schema), nodes, edges)


def _to_parquet(table: pa.Table, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(table, path)
    return path
