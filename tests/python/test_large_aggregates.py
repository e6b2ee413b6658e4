"""Aggregates over enough rows that threads merge their groups and pass them on in parts."""

import random
from collections import defaultdict
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import anabranch

ROWS = 200_000


@pytest.fixture(scope="module")
def sales():
    rng = random.Random(4)
    return [
        {"id": i, "shop": rng.randrange(ROWS // 2), "price": Decimal(rng.randrange(999)) / 100, "grams": rng.random()}
        for i in range(ROWS)
    ]


@pytest.fixture(scope="module", params=[1, 2])
def shops(request, sales):
    schema = "CREATE NODE TABLE Sale(id INT64 PRIMARY KEY, shop INT64, price DECIMAL(5, 2), grams DOUBLE)"
    with anabranch.GraphStore.create(anabranch.MemoryBackend(), schema, threads=request.param) as store:
        store.upsert_nodes("Sale", pa.Table.from_pylist(sales))
        yield store


@pytest.mark.parametrize("groups", [5_000, ROWS])
def test_each_group_comes_out_once_with_its_own_values(shops, sales, groups):
    prices = defaultdict(list)
    for sale in sales:
        prices[sale["shop"] % groups].append(sale["price"])
    found = shops.execute(
        "MATCH (s:Sale) RETURN s.shop % $groups, count(*), sum(s.price), sum(DISTINCT s.price), max(s.price)",
        {"groups": groups},
    )
    expected = [(shop, len(each), sum(each), sum(set(each)), max(each)) for shop, each in prices.items()]
    assert sorted(tuple(row.values()) for row in found) == sorted(expected)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.5, 1.0])
def test_percentiles_match_numpy(shops, sales, share):
    grams = [sale["grams"] for sale in sales]
    [row] = shops.execute(
        "MATCH (s:Sale) RETURN percentileCont(s.grams, $p) AS between, percentileDisc(s.grams, $p) AS nearest",
        {"p": share},
    )
    assert row["between"] == pytest.approx(np.quantile(grams, share), abs=1e-12)
    assert row["nearest"] == np.quantile(grams, share, method="inverted_cdf")
