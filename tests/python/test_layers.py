"""Holds the #include lines to the layering in docs/architecture.md."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

GRAPH = {"base", "value", "graph"}
FORMAT = GRAPH | {"backend", "format"}
MAY_INCLUDE = {
    "base": {"base"},
    "value": {"base", "value"},
    "graph": GRAPH,
    "index": GRAPH | {"index"},
    "cypher": GRAPH | {"index", "cypher"},
    "backend": {"base", "backend"},
    "format": FORMAT,
    "history": FORMAT | {"index", "history"},
    "exchange": FORMAT | {"exchange"},
    "store": FORMAT | {"index", "cypher", "history", "exchange", "store"},
}
CLIENTS = {"capi", "cli", "python"}
USERS_OF_ARROW = {"format", "exchange"}

# A public header belongs to the lowest layer that implements it. The rest are the store's.
PUBLIC_HEADERS = {
    "error.h": "base",
    "type.h": "value",
    "value.h": "value",
    "backend.h": "backend",
    "remote_backend.h": "backend",
    "clone_options.h": "history",
    "arrow_abi.h": "format",
    "commit.h": "format",
    "text.h": "format",
    "file_options.h": "exchange",
    "transfer.h": "exchange",
}


def layer_of(path):
    """Of a path from the project's folder."""
    parts = path.split("/")
    if parts[0] == "include":
        return PUBLIC_HEADERS.get(parts[-1], "store")
    return parts[1] if parts[0] == "src" else parts[0]


def is_allowed(path, included):
    layer, folder = layer_of(path), included.split("/")[0]
    if folder in ("arrow", "parquet"):
        return layer in USERS_OF_ARROW and path.startswith("src/")
    if folder == "anabranch":
        return layer in CLIENTS or layer_of(f"include/{included}") in MAY_INCLUDE[layer]
    if folder == "..":
        return False
    if folder not in MAY_INCLUDE.keys() | CLIENTS:
        return True
    return path.startswith("src/") and folder in MAY_INCLUDE.get(layer, {layer})


def test_every_include_points_down():
    sources = [path for top in ("include", "src", "python") for path in (ROOT / top).rglob("*")]
    includes = [
        (path.relative_to(ROOT).as_posix(), included)
        for path in sources
        if path.suffix in (".h", ".cpp")
        for included in re.findall(r'^\s*#\s*include\s*["<]([^">]+)', path.read_text(), re.M)
    ]
    assert {layer_of(path) for path, _ in includes} == MAY_INCLUDE.keys() | CLIENTS
    assert [include for include in includes if not is_allowed(*include)] == []


@pytest.mark.parametrize(
    ("path", "included"),
    [
        ("src/graph/draft.cpp", "cypher/engine.h"),
        ("src/cypher/engine.cpp", "anabranch/arrow_abi.h"),
        ("src/cypher/engine.cpp", "backend/files.h"),
        ("src/backend/local.cpp", "anabranch/value.h"),
        ("src/exchange/files.cpp", "history/diff.h"),
        ("src/history/merge.cpp", "anabranch/store.h"),
        ("src/store/call.cpp", "arrow/api.h"),
        ("src/cli/main.cpp", "base/fail.h"),
        ("python/native/graph.cpp", "store/call.h"),
        ("include/anabranch/store.h", "store/call.h"),
    ],
)
def test_an_include_that_points_up_or_across_is_caught(path, included):
    assert not is_allowed(path, included)
