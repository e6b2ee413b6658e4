"""What a node is called in a NetworkX graph and beside a matrix."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from anabranch._errors import SchemaError
from anabranch._library import native
from anabranch._results import Info, TableInfo


def key_of(table: TableInfo, properties: Mapping[str, Any]) -> Hashable:
    parts = tuple(properties[name] for name in table.key)
    return parts[0] if len(parts) == 1 else parts


def declared_tables(info: Info, *, is_edge: bool) -> dict[str, TableInfo]:
    return {table.name: table for table in info.tables if table.is_declared and table.is_edge == is_edge}


def edge_tables(info: Info, names: list[str] | None) -> list[TableInfo]:
    """Those named, or else all."""
    tables = {table.name: table for table in info.tables if table.is_edge}
    for name in names or ():
        if name not in tables:
            raise SchemaError(f"there are no edges of type {name!r}{native.suggestion(name, list(tables))}")
    return list(tables.values()) if names is None else [tables[name] for name in dict.fromkeys(names)]


class NodeNames:
    """The nodes that go with some edge tables, or all nodes.

    One is called by its key where they are all of one declared table. Otherwise a declared one is called
    `(table, key)`, and a schemaless one by its element id.
    """

    def __init__(self, info: Info, edges: list[TableInfo] | None) -> None:
        self.declared = declared_tables(info, is_edge=False)
        self.has_schemaless = any(not table.is_edge and not table.is_declared for table in info.tables)
        if edges is not None:
            ends = {end for table in edges for pair in table.endpoints for end in pair}
            self.has_schemaless &= not ends <= self.declared.keys()
            self.declared = {name: table for name, table in self.declared.items() if name in ends}

    def of(self, table: str, key: Hashable) -> Hashable:
        return key if len(self.declared) == 1 and not self.has_schemaless else (table, key)
