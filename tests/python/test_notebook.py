import pickle
import sys
import time
from types import SimpleNamespace
from xml.etree import ElementTree

import pyarrow as pa
import pytest

import anabranch

MARKUP = "<img src=x onerror=alert(1)>&"


def rows(shown):
    page = ElementTree.fromstring(f"<page>{shown._repr_html_()}</page>")
    assert page.find(".//img") is None
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


def test_the_store_the_log_diffs_and_conflicts_display_as_tables(store):
    old = store.head
    store.branch("trial").upsert_nodes("Part", [{"sku": "bike", "name": "theirs"}])
    store.upsert_nodes("Part", [{"sku": "bike", "name": MARKUP}], message=MARKUP)

    assert ["Part", "nodes", "2", "sku", "sku STRING, name STRING, grams INT64"] in rows(store)
    assert ["main", store.head[:12], "this one"] in rows(store)
    assert rows(store.snapshots())[1][::3] == [store.head[:12], MARKUP]
    assert MARKUP in rows(store.history("Part", "bike"))[1][-1]
    assert ["Part", "nodes", "0", "0", "1"] in rows(store.diff(old))
    assert rows(store.changes(old))[1][:2] == ["Part", "updated"]
    conflict = ["property", "Part", "bike", "name", "", MARKUP, "theirs"]
    assert rows(store.merge_branch("trial", dry_run=True))[-1][:7] == conflict
    with pytest.raises(anabranch.MergeConflictError) as raised:
        store.merge_branch("trial")
    assert rows(pickle.loads(pickle.dumps(raised.value)).conflicts)[1][:7] == conflict


def test_a_long_result_says_how_much_is_not_shown(store):
    result = store.execute(f"UNWIND range(1, 250) AS i RETURN i AS `{MARKUP}`")
    assert rows(result)[:2] == [[MARKUP], ["1"]]
    assert "150 more rows" in result._repr_html_()


def test_a_long_load_shows_its_progress_in_a_notebook(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object())))
    store = anabranch.open()
    store.execute("CREATE NODE TABLE Jar(id INT64 PRIMARY KEY)")
    shown = ""

    def batches():
        nonlocal shown
        for number in range(600):
            yield pa.record_batch({"id": [number]})
            shown += capsys.readouterr().err
            if shown:
                return
            time.sleep(0.05)

    store.upsert_nodes("Jar", pa.RecordBatchReader.from_batches(pa.schema({"id": pa.int64()}), batches()))
    assert shown.startswith("\rreading: ")
    assert capsys.readouterr().err.endswith(" \r")
