import pytest
from places import *  # noqa: F403
from spark_cluster import running_cluster

import anabranch

PARTS = """
    CREATE NODE TABLE Part(sku STRING PRIMARY KEY, name STRING, grams INT64);
    CREATE REL TABLE CONTAINS(FROM Part TO Part, quantity INT64);
"""


@pytest.fixture
def store(tmp_path):
    """A bike that contains two wheels, in the folder tmp_path / "store"."""
    with anabranch.GraphStore.create(tmp_path / "store", PARTS) as created:
        created.upsert_nodes("Part", [{"sku": "bike", "grams": 9000}, {"sku": "wheel", "grams": 800}])
        created.upsert_edges("CONTAINS", [{"src": "bike", "dst": "wheel", "quantity": 2}])
        yield created


@pytest.fixture
def rival(store, tmp_path):
    """Another handle on the same folder."""
    with anabranch.GraphStore(tmp_path / "store") as opened:
        yield opened


@pytest.fixture
def grams():
    def read(graph, ref=None):
        return {row["p.sku"]: row["p.grams"] for row in graph.execute("MATCH (p:Part) RETURN p.sku, p.grams", ref=ref)}

    return read


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("spark")) as session:
        anabranch.spark.register(session)
        yield session
