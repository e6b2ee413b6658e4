"""Values on their way between Python and the graph."""

import datetime as dt
import enum
import types
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import anabranch

OSLO = ZoneInfo("Europe/Oslo")
STORE = anabranch.open()


def through(value):
    return STORE.execute("RETURN $value AS value", {"value": value})[0]["value"]


SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(),
    st.text(),
    st.binary(),
    st.decimals(-(10**9), 10**9, places=4).filter(lambda number: number or not number.is_signed()),
    st.uuids(),
    st.dates(),
    st.times().map(lambda time: time.replace(fold=0)),
    st.datetimes(timezones=st.sampled_from([None, dt.UTC])).map(lambda time: time.replace(fold=0)),
    st.timedeltas(dt.timedelta(days=-(10**6)), dt.timedelta(days=10**6)),
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=5))
def test_a_value_comes_back_as_it_went(value):
    assert repr(through(value)) == repr(value)


@pytest.mark.parametrize(
    "value",
    [
        dt.datetime(2026, 10, 25, 2, 30, tzinfo=OSLO),
        dt.datetime(2026, 10, 25, 2, 30, tzinfo=OSLO, fold=1),
        dt.datetime(1900, 1, 1, tzinfo=dt.timezone(-dt.timedelta(hours=3, minutes=30))),
        dt.time(9, 30, tzinfo=dt.timezone(dt.timedelta(hours=2))),
        anabranch.Duration(months=14, days=3),
        anabranch.Duration(nanoseconds=1),
    ],
)
def test_zones_and_long_durations_come_back(value):
    assert repr(through(value)) == repr(value)


@pytest.mark.parametrize(
    ("value", "plain"),
    [
        ((1, 2), [1, 2]),
        ({3}, [3]),
        (range(2), [0, 1]),
        (bytearray(b"a"), b"a"),
        (types.MappingProxyType({"a": 1}), {"a": 1}),
        (enum.Enum("Colour", {"RED": "red"}).RED, "red"),
        (np.int8(3), 3),
        (np.bool_(True), True),
        (np.float32(0.5), 0.5),
        (np.longdouble(0.5), 0.5),
        (np.array([[1.5], [2.5]], dtype=np.float32), [[1.5], [2.5]]),
        (np.datetime64("2026-01-31T12:00:00", "ns"), dt.datetime(2026, 1, 31, 12)),
        (pd.Timestamp("2026-01-31"), dt.datetime(2026, 1, 31)),
        (pd.NA, None),
        (pd.NaT, None),
        (pa.scalar(1), 1),
        (pa.array(["a"]), ["a"]),
        (Decimal("1E+3"), Decimal(1000)),
    ],
)
def test_other_libraries_values_go_in(value, plain):
    assert repr(through(value)) == repr(plain)


def test_cypher_sees_what_python_meant():
    params = {"back": dt.timedelta(hours=-1), "fine": pd.Timestamp("2026-01-31T00:00:00.000000001")}
    (row,) = STORE.execute("RETURN toString($back), $fine.nanosecond, date('+12345-01-01')", params)
    assert list(row.values()) == ["PT-1H", 1, "+12345-01-01"]


def holding_itself():
    items = []
    items.append(items)
    return items


@pytest.mark.parametrize("value", [object(), 1j, {1: 2}, 10**38, Decimal("NaN"), "\ud800", holding_itself()], ids=type)
def test_what_a_graph_cannot_hold_is_refused_by_name(value):
    with pytest.raises(anabranch.InputError, match=r"params\['value'\]"):
        through(value)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("UINT64", 2**64 - 1),
        ("DECIMAL(38, 0)", Decimal(10**37)),
        ("DECIMAL(9, 2)", Decimal("-1.50")),
        ("UUID", UUID(int=7)),
        ("BLOB", b"\x00\xff"),
        ("DATE", dt.date(1, 1, 1)),
        ("TIMESTAMP_TZ", dt.datetime(2026, 1, 31, tzinfo=dt.UTC)),
        ("INTERVAL", dt.timedelta(days=-1, microseconds=1)),
        ("FLOAT[2]", [0.5, -1.0]),
        ("STRUCT(a INT8, b UUID[])", {"a": 1, "b": [UUID(int=1)]}),
    ],
)
def test_a_declared_value_is_the_same_in_results_and_changes_after_compaction(kind, value, tmp_path):
    store = anabranch.GraphStore.create(tmp_path, f"CREATE NODE TABLE T(id INT64 PRIMARY KEY, v {kind})")
    store.upsert_nodes("T", [{"id": 1, "v": value}])
    store.compact()
    store = anabranch.GraphStore(tmp_path)
    assert repr(store.execute("MATCH (t:T) RETURN t.v AS v")[0]["v"]) == repr(value)
    assert repr(store.changes("main~1")["nodes"]["T"]["added"]) == repr([{"id": 1, "v": value}])


def test_nodes_edges_and_paths():
    store = anabranch.open()
    (row,) = store.execute("CREATE p = (a:A:B {x: 1})-[r:R {y: 2}]->(b) RETURN a, r, b, p, elementId(a) AS id")
    a, r, b = row["a"], row["r"], row["b"]
    assert (a.id, a.labels, a["x"], a.get("y"), dict(a)) == (row["id"], ["A", "B"], 1, None, {"x": 1})
    assert (r.type, r.src, r.dst, r.properties) == ("R", a.id, b.id, {"y": 2})
    assert row["p"] == anabranch.Path([a, b], [r])
    assert len({a, b, *row["p"].nodes}) == 2


def test_maps_with_many_different_names_keep_each_one():
    value = {f"name {index}" * (1 + index % 12): index for index in range(3000)} | {"": -1}
    store = anabranch.open()
    for _ in range(2):
        assert store.execute("RETURN $value AS value", {"value": value}) == [{"value": value}]
