"""Arrow in, Arrow out, and chunks as other programs read them."""

import datetime as dt
import json
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import anabranch

NOON = dt.datetime(1969, 7, 20, 12, 0, 1)
UTC_NOON = NOON.replace(tzinfo=dt.UTC)
AN_ID = uuid.UUID("123e4567-e89b-12d3-a456-426614174000")
LONG = "more than twelve bytes: é"

# A declared type, its Arrow type in results, and a value.
NATURAL = [
    ("BOOL", pa.bool_(), True),
    *[(f"INT{bits}", pa.type_for_alias(f"int{bits}"), -(2 ** (bits - 1))) for bits in (8, 16, 32, 64)],
    *[(f"UINT{bits}", pa.type_for_alias(f"uint{bits}"), 2**bits - 1) for bits in (8, 16, 32, 64)],
    ("FLOAT", pa.float32(), 0.5),
    ("DOUBLE", pa.float64(), 0.1),
    ("DECIMAL(9, 2)", pa.decimal128(9, 2), Decimal("-1.50")),
    ("STRING", pa.string(), LONG),
    ("BLOB", pa.binary(), b"\xff\0"),
    ("UUID", pa.uuid(), AN_ID),
    ("DATE", pa.date32(), NOON.date()),
    ("TIME", pa.time64("us"), NOON.time()),
    ("TIMESTAMP", pa.timestamp("us"), NOON),
    ("TIMESTAMP_TZ", pa.timestamp("us", "UTC"), UTC_NOON),
    ("INTERVAL", pa.month_day_nano_interval(), pa.MonthDayNano([1, -2, -3])),
    ("STRING[]", pa.list_(pa.string()), ["a", None]),
    ("FLOAT[2]", pa.list_(pa.float32(), 2), [0.5, 1.5]),
    ("STRUCT(a INT8, b DATE[])", pa.struct({"a": pa.int8(), "b": pa.list_(pa.date32())}), {"a": 1, "b": [NOON.date()]}),
]

# Other Arrow types that hold the same values.
OTHER = [
    ("STRING", pa.large_string(), LONG),
    ("STRING", pa.string_view(), LONG),
    ("STRING", pa.string_view(), "short"),
    ("STRING", pa.dictionary(pa.uint8(), pa.string()), LONG),
    ("STRING", pa.run_end_encoded(pa.int16(), pa.string()), LONG),
    ("STRING", pa.json_(), '{"a": 1}'),
    ("STRING", pa.null(), None),
    ("INT64", pa.dictionary(pa.int32(), pa.int64()), 7),
    ("BLOB", pa.binary(2), b"ab"),
    ("BLOB", pa.binary_view(), LONG.encode()),
    ("DOUBLE", pa.float16(), -1.5),
    *[("DECIMAL(9, 2)", of(5, 1), Decimal("-1.5")) for of in (pa.decimal32, pa.decimal64, pa.decimal256)],
    ("DATE", pa.date64(), NOON.date()),
    *[("TIME", of, NOON.time()) for of in (pa.time32("s"), pa.time32("ms"), pa.time64("ns"))],
    *[("TIMESTAMP", pa.timestamp(unit), NOON) for unit in ("s", "ms", "ns")],
    ("TIMESTAMP_TZ", pa.timestamp("ns", "Asia/Tokyo"), UTC_NOON),
    *[("INT64[]", of(pa.int8()), [1, None]) for of in (pa.large_list, pa.list_view, pa.large_list_view)],
    ("FLOAT[2]", pa.list_(pa.float64()), [0.5, 1.5]),
    ("STRUCT(a INT64)", pa.map_(pa.string(), pa.int64()), {"a": 1}),
]


def jars(type_name, where=None):
    store = anabranch.open(where)
    store.execute(f"CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, v {type_name})")
    return store


def sliced_table(arrow_type, value):
    if isinstance(arrow_type, pa.BaseExtensionType):
        stored = value.bytes if isinstance(value, uuid.UUID) else value
        values = pa.ExtensionArray.from_storage(arrow_type, pa.array([None, stored] * 6, arrow_type.storage_type))
    else:
        values = pa.array([None, value] * 6, arrow_type)
    return pa.table({"id": range(12), "v": values}).slice(9)


def stored(store):
    return store.query("MATCH (j:Jar) RETURN j.v AS v ORDER BY j.id")["v"]


@pytest.mark.parametrize(("type_name", "arrow_type", "value"), NATURAL, ids=str)
def test_each_type_goes_in_and_out_as_its_natural_arrow_type(type_name, arrow_type, value, tmp_path):
    with jars(type_name, tmp_path) as store:
        store.upsert_nodes("Jar", sliced_table(arrow_type, value))
        store.compact()
    result = stored(anabranch.open(tmp_path))
    result.validate(full=True)
    assert (result.type, result.to_pylist()) == (arrow_type, [value, None, value])

    chunks = [pq.read_table(path) for path in tmp_path.rglob("*.parquet")]
    (column,) = [chunk["v"] for chunk in chunks if "v" in chunk.column_names]
    if type_name == "INTERVAL":
        value = {"_months": 1, "_days": -2, "_seconds": -1, "_nanoseconds": 999_999_997}
    assert column.to_pylist() == [value, None, value]


@pytest.mark.parametrize(("type_name", "arrow_type", "value"), OTHER, ids=str)
def test_other_arrow_types_go_in(type_name, arrow_type, value):
    store = jars(type_name)
    store.upsert_nodes("Jar", sliced_table(arrow_type, value))
    assert stored(store).to_pylist() == [value, None, value]


def test_durations_json_and_unions_go_in():
    union = pa.UnionArray.from_sparse(pa.array([1], pa.int8()), [pa.array(["a"]), pa.array([7])])
    for type_name, values, expected in [
        ("INTERVAL", pa.array([-1500], pa.duration("ms")), pa.MonthDayNano([0, 0, -1_500_000_000])),
        ("INT64[]", pa.array(["[1, 2]"], pa.json_()), [1, 2]),
        ("INT64", union, 7),
    ]:
        store = jars(type_name)
        store.upsert_nodes("Jar", pa.table({"id": [1], "v": values}))
        assert stored(store).to_pylist() == [expected]


@pytest.mark.parametrize("library", ["pandas", "polars", "duckdb"])
def test_data_frames_go_in(library):
    module = pytest.importorskip(library)
    data = {"id": [3, 1, 2], "v": [LONG, None, LONG]}
    frame = {
        "pandas": lambda: module.DataFrame(data, index=[7, 5, 9]).astype({"v": "category"}),
        "polars": lambda: module.DataFrame(data, schema_overrides={"v": module.Categorical}),
        "duckdb": lambda: module.from_arrow(pa.table(data)),
    }[library]()
    store = jars("STRING")
    store.upsert_nodes("Jar", frame)
    assert stored(store).to_pylist() == [None, LONG, LONG]


def test_text_that_is_not_utf8_is_refused_with_its_place():
    values = pa.chunked_array([[b"fine"], [b"fine", b"\xff"]]).chunks
    table = pa.table({"id": [1, 2, 3], "v": pa.chunked_array([part.view(pa.string()) for part in values])})
    with pytest.raises(anabranch.InputError, match=r"record 3, column 2 \(v\).*UTF-8"):
        jars("STRING").upsert_nodes("Jar", table)


def test_a_stream_that_fails_commits_nothing():
    batch = pa.record_batch({"id": [1]})

    def batches():
        yield batch
        raise OSError("the source went away")

    store = jars("STRING")
    with pytest.raises(anabranch.InputError, match="went away"):
        store.upsert_nodes("Jar", pa.RecordBatchReader.from_batches(batch.schema, batches()))
    assert len(stored(store)) == 0


@pytest.mark.parametrize(
    ("values", "arrow_type"),
    [
        ("[null]", pa.null()),
        ("[null, 1]", pa.int64()),
        ("[1, 1.0]", pa.json_()),
        ("[[], [null], [1]]", pa.list_(pa.int64())),
        ("[{a: 1}, {b: 'x'}]", pa.struct({"a": pa.int64(), "b": pa.string()})),
        ("[localtime('12:00:00.000000001')]", pa.time64("ns")),
        ("[time('12:00+01:00')]", pa.string()),
        ("[datetime('2026-01-31T12:00[Europe/Oslo]')]", pa.timestamp("us", "Europe/Oslo")),
        ("[datetime('2026-01-31T12:00+01:00'), datetime('2026-01-31T12:00+02:00')]", pa.timestamp("us", "UTC")),
        ("[localdatetime('9999-01-31T12:00:00.000000001')]", pa.string()),
    ],
)
def test_values_decide_the_type_of_an_undeclared_column(values, arrow_type):
    result = anabranch.open().query(f"UNWIND {values} AS v RETURN v")
    result.validate(full=True)
    assert result["v"].type == arrow_type


def test_a_late_value_still_decides():
    result = anabranch.open().query("UNWIND range(1, 100000) + ['last'] AS v RETURN v")["v"]
    assert [json.loads(result[i].as_py()) for i in (0, -1)] == [1, "last"]


def test_nodes_edges_and_paths_are_structs():
    store = anabranch.open()
    store.execute("CREATE (:A:B {n: 1})-[:R {w: 0.5}]->({s: 'x'})")
    (row,) = store.query("MATCH p = (a)-[r]->(b) RETURN a, r, b, p").to_pylist()
    a, r, b = row["a"], row["r"], row["b"]
    assert list(a.items()) == [("_id", r["_src"]), ("_labels", ["A", "B"]), ("n", 1)]
    assert list(r.items())[1:] == [("_type", "R"), ("_src", a["_id"]), ("_dst", b["_id"]), ("w", 0.5)]
    assert row["p"] == {"nodes": [{**a, "s": None}, {**b, "n": None}], "edges": [r]}


def test_duckdb_reads_every_chunk_as_pyarrow_does(tmp_path):
    duckdb = pytest.importorskip("duckdb")
    rows = [
        {"id": i * i, "city": f"c{i % 7}", "mixed": [i, "x"][i % 2], "score": i / 3, "n": i * 7919 % 5003}
        for i in range(3000)
    ]
    with anabranch.open(tmp_path) as store:
        store.execute("UNWIND $rows AS row CREATE (a:A)-[:R {n: row.n}]->(a) SET a = row", {"rows": rows})
        store.compact()
    names = set()
    for path in tmp_path.rglob("*.parquet"):
        table = pq.read_table(path)
        assert duckdb.read_parquet(str(path)).fetchall() == [tuple(row.values()) for row in table.to_pylist()]
        names.update(table.column_names)
    assert names >= set(rows[0])
