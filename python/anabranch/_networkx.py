"""A version to and from a NetworkX graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from anabranch import _arguments
from anabranch._arguments import quoted
from anabranch._errors import InputError
from anabranch._extras import require
from anabranch._node_names import NodeNames, declared_tables, edge_tables, key_of
from anabranch._results import Row, TableInfo

if TYPE_CHECKING:
    from anabranch._store import GraphStore, Transaction

_RESERVED = ("_id", "_labels", "_type")


def to_networkx(store: GraphStore, ref: str, edges: list[str] | None, create_using: Any) -> Any:
    networkx = require("networkx", "networkx")
    result = networkx.empty_graph(0, create_using, default=networkx.MultiDiGraph)
    result.graph["ref"] = ref
    info = store.info(ref)
    tables = edge_tables(info, edges)
    names = NodeNames(info, None if edges is None else tables)
    by_id: dict[str, Hashable] = {}
    for name, table in names.declared.items():
        for row in store.execute(f"MATCH (n:{quoted(name)}) RETURN n", ref=ref):
            node = row["n"]
            by_id[node.id] = names.of(name, key_of(table, node.properties))
            result.add_nodes_from([(by_id[node.id], node.properties | {"_labels": node.labels})])
    if names.has_schemaless:
        cypher = "MATCH (n) WHERE none(label IN labels(n) WHERE label IN $declared) RETURN n"
        for row in store.execute(cypher, {"declared": list(declared_tables(info, is_edge=False))}, ref=ref):
            node = row["n"]
            by_id[node.id] = node.id
            result.add_nodes_from([(node.id, node.properties | {"_labels": node.labels, "_id": node.id})])
    for table in tables:
        has_ids = _has_generated_ids(store, ref, table)
        found = (row["e"] for row in store.execute(f"MATCH ()-[e:{quoted(table.name)}]->() RETURN e", ref=ref))
        result.add_edges_from(
            (by_id[e.src], by_id[e.dst], e.properties | {"_type": e.type} | ({"_id": e.id} if has_ids else {}))
            for e in found
        )
    return result


def _has_generated_ids(store: GraphStore, ref: str, table: TableInfo) -> bool:
    return not table.is_declared or "_id" in store.scan(table.name, ref).schema.names


def _properties(attributes: Mapping[Any, Any]) -> Row:
    return {name: value for name, value in attributes.items() if name not in _RESERVED}


def _label_list(labels: Iterable[str]) -> str:
    return "".join(f":{quoted(label)}" for label in labels)


class Loader:
    """Writes a NetworkX graph in a transaction."""

    def __init__(self, tx: Transaction, label: str, edge_type: str, key: str) -> None:
        self._tx, self._label, self._edge_type, self._key = tx, label, edge_type, key
        info = tx.info()
        self._node_tables = declared_tables(info, is_edge=False)
        self._edge_tables = declared_tables(info, is_edge=True)
        self._declared: dict[Hashable, tuple[str, Hashable]] = {}
        self._ids: dict[Hashable, str] = {}

    def load(self, graph: Any) -> None:
        if not hasattr(graph, "is_multigraph"):
            raise InputError(f"from_networkx takes a NetworkX graph, not a {type(graph).__name__}")
        nodes: dict[tuple[str, ...], dict[Hashable, Row]] = defaultdict(dict)
        for node, attributes in graph.nodes(data=True):
            nodes[tuple(_arguments.names(attributes.get("_labels", self._label)))][node] = attributes
        for labels, group in nodes.items():
            table = next((self._node_tables[label] for label in labels if label in self._node_tables), None)
            if table is None:
                self._write_schemaless_nodes(labels, group)
            else:
                self._write_declared_nodes(table, labels, group)
        edges: dict[str, list[tuple[Hashable, Hashable, Row]]] = defaultdict(list)
        for edge in graph.edges(data=True):
            edges[edge[2].get("_type", self._edge_type)].append(edge)
        for name, listed in edges.items():
            (self._write_declared_edges if name in self._edge_tables else self._write_schemaless_edges)(name, listed)

    def _existing(self, elements: Iterable[Row], edge_type: str | None = None) -> set[str]:
        """The `_id`s that are this graph's. Any other came from another store, or has been deleted."""
        ids = [attributes["_id"] for attributes in elements if "_id" in attributes]
        if not ids:
            return set()
        # A type that the graph lacks is no cause for a warning here, so it stays out of the pattern.
        pattern, kind = ("(x)", "null") if edge_type is None else ("()-[x]->()", "type(x)")
        cypher = f"UNWIND $ids AS id MATCH {pattern} WHERE elementId(x) = id RETURN id, {kind} AS kind"
        return {row["id"] for row in self._tx.execute(cypher, {"ids": ids}) if row["kind"] == edge_type}

    def _update(self, pattern: str, elements: Iterable[Row], labels: Iterable[str] = ()) -> None:
        rows = [{"id": attributes["_id"], "values": _properties(attributes)} for attributes in elements]
        also = "".join(f", x:{quoted(label)}" for label in labels)
        if rows:
            cypher = f"UNWIND $rows AS row MATCH {pattern} WHERE elementId(x) = row.id SET x += row.values{also}"
            self._tx.execute(cypher, {"rows": rows})

    def _write_schemaless_nodes(self, labels: tuple[str, ...], group: dict[Hashable, Row]) -> None:
        existing = self._existing(group.values())
        known = {node: attributes for node, attributes in group.items() if attributes.get("_id") in existing}
        self._ids |= {node: attributes["_id"] for node, attributes in known.items()}
        self._update("(x)", known.values(), labels)
        fresh = [node for node in group if node not in known]
        rows = [({} if "_id" in group[node] else {self._key: node}) | _properties(group[node]) for node in fresh]
        cypher = f"UNWIND $rows AS row CREATE (n{_label_list(labels)}) SET n = row RETURN elementId(n) AS id"
        self._ids |= {
            node: row["id"] for node, row in zip(fresh, self._tx.execute(cypher, {"rows": rows}), strict=True)
        }

    def _write_declared_nodes(self, table: TableInfo, labels: tuple[str, ...], group: dict[Hashable, Row]) -> None:
        rows = []
        for node, attributes in group.items():
            row = _properties(attributes)
            if not all(name in row for name in table.key):
                parts = node if isinstance(node, tuple) and len(table.key) > 1 else (node,)
                if len(parts) != len(table.key):
                    raise InputError(f"the node {node!r} is not a key of {table.name}, which has the parts {table.key}")
                row = dict(zip(table.key, parts, strict=True)) | row
            self._declared[node] = table.name, key_of(table, row)
            rows.append(row)
        self._tx.upsert_nodes(table.name, rows)
        if further := [label for label in labels if label != table.name]:
            self._find_ids(group)
            self._update("(x)", ({"_id": self._ids[node]} for node in group), further)

    def _find_ids(self, nodes: Iterable[Hashable]) -> None:
        by_table = defaultdict(list)
        for node in dict.fromkeys(nodes):
            if node not in self._ids:
                by_table[self._declared[node][0]].append(node)
        for name, group in by_table.items():
            key = self._node_tables[name].key
            parts = ", ".join(f"{quoted(part)}: $keys[i]{f'[{at}]' * (len(key) > 1)}" for at, part in enumerate(key))
            match = f"MATCH (n:{quoted(name)} {{{parts}}})"
            cypher = f"UNWIND range(0, size($keys) - 1) AS i {match} RETURN i, elementId(n) AS id"
            found = self._tx.execute(cypher, {"keys": [self._declared[node][1] for node in group]})
            self._ids |= {group[row["i"]]: row["id"] for row in found}
            if missing := [node for node in group if node not in self._ids]:
                raise InputError(f"the key of the node {missing[0]!r} does not have the types of the key of {name}")

    def _write_declared_edges(self, name: str, edges: list[tuple[Hashable, Hashable, Row]]) -> None:
        existing = self._existing((attributes for _, _, attributes in edges), name)
        pairs = self._edge_tables[name].endpoints
        rows = []
        for src, dst, attributes in edges:
            ends = [self._declared.get(end, ("", None)) for end in (src, dst)]
            if (ends[0][0], ends[1][0]) not in pairs:
                raise InputError(f"{name} cannot join {src!r} to {dst!r}: its ends are in the tables {pairs}")
            row = _properties(attributes) | {"src": ends[0][1], "dst": ends[1][1]}
            if len(pairs) > 1:
                row |= {"src_table": ends[0][0], "dst_table": ends[1][0]}
            rows.append(row | ({"_id": attributes["_id"]} if attributes.get("_id") in existing else {}))
        self._tx.upsert_edges(name, rows)

    def _write_schemaless_edges(self, name: str, edges: list[tuple[Hashable, Hashable, Row]]) -> None:
        pattern = f"()-[x:{quoted(name)}]->()"
        existing = self._existing((attributes for _, _, attributes in edges), name)
        self._update(pattern, (attributes for _, _, attributes in edges if attributes.get("_id") in existing))
        fresh = [edge for edge in edges if edge[2].get("_id") not in existing]
        self._find_ids(end for edge in fresh for end in edge[:2])
        rows = [{"src": self._ids[src], "dst": self._ids[dst], "values": _properties(data)} for src, dst, data in fresh]
        self._tx.execute(
            "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row.src MATCH (b) WHERE elementId(b) = row.dst "
            f"CREATE (a)-[e:{quoted(name)}]->(b) SET e = row.values",
            {"rows": rows},
        )
