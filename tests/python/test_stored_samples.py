"""Stores that earlier builds wrote open, whole. sample_store.py makes them."""

import json
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import sample_store

import anabranch

ARCHIVES = sorted((Path(__file__).parents[1] / "stores").glob("*.tar.xz"))


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name)
def sample(request, tmp_path):
    subprocess.run(["tar", "--extract", "--no-same-owner", "--file", request.param], cwd=tmp_path, check=True)
    return tmp_path


@pytest.mark.parametrize("place", ["folder", "file.db"])
def test_every_version_reads_as_it_was_written(sample, place):
    with anabranch.GraphStore(sample / place, read_only=True) as store:
        assert sample_store.contents(store) == json.loads((sample / "contents.json").read_text())
        store.verify()

        # One row is in chunks, and the other in the changes since.
        typed = store.execute("MATCH (t:Typed) WHERE t.id > 0 RETURN t ORDER BY t.id", ref="v1")
        assert [row["t"].properties for row in typed] == [{"id": key, **sample_store.TYPES} for key in (1, 2)]
        assert store.vector_search("Jar", "place", [3.1, 2.0], k=1)["id"].to_pylist() == [83]
        assert store.text_search("Jar", "label", "figs")["id"].to_pylist() == [4]
        assert [change.after["grams"] for change in store.history("Jar", 2)][-1] == 250
        assert len(store.changes("v1", "side")["nodes"]["Jar"]["updated"]) == 1
        with pytest.raises(anabranch.RefError, match="expired"):
            store.resolve("pinned~1")


def test_a_diff_reads_a_block_of_a_file(sample):
    with anabranch.GraphStore(sample / "folder", read_only=True) as store:
        [update] = store.changes("v1", "side")["edges"]["BESIDE"]["updated"]
        assert (update["before"]["gap"], update["after"]["gap"]) == (1090.0, 0.0)


def test_it_takes_further_writes(sample):
    with anabranch.GraphStore(sample / "folder") as store:
        with pytest.raises(anabranch.ConstraintError):
            store.execute("CREATE (:Cook {mail: '1'})")
        store.checkout("side").execute("CREATE (:Jar {id: -1})")
        store.merge_branch("side")
        store.compact()
        assert store.execute("MATCH (j:Jar {id: -1}) RETURN j.grams, j.lid") == [{"j.grams": 100, "j.lid": True}]
        store.verify()


def test_the_newest_sample_has_each_kind_of_file_that_the_product_writes(tmp_path):
    def kinds(folder):
        return {tuple(pq.read_schema(path).names) for path in (folder / "chunks").iterdir()}

    subprocess.run(["tar", "--extract", "--no-same-owner", "--file", ARCHIVES[-1]], cwd=tmp_path, check=True)
    sample_store.write(tmp_path / "fresh").close()
    assert kinds(tmp_path / "folder") == kinds(tmp_path / "fresh")
    indexes = {("key", "row"), ("position",), ("term", "position", "count"), ("row", "hash", "links")}
    assert kinds(tmp_path / "folder") >= {*indexes, ("deleted",), ("row", "neighbor", "rank"), ("row", "value")}
    assert len(list((tmp_path / "folder/logs/0000000000000000").iterdir())) > 1
    assert max(path.stat().st_size for path in (tmp_path / "folder/pages").iterdir()) > 512 << 10
