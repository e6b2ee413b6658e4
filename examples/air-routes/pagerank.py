"""Ranks the airports of two releases with GraphFrames, and writes the ranks back on the branch "ranks".

Usage: python pagerank.py STORE OLD_TAG NEW_TAG, on a store that load.sh made.
"""

import importlib.metadata
import os
import sys
from collections.abc import Sequence

from pyspark.sql import SparkSession

import anabranch.spark


def rank_releases(spark: SparkSession, where: str, releases: Sequence[str], iterations: int = 20) -> None:
    with anabranch.GraphStore(where) as store, store.branch("ranks", releases[0]) as branch:
        for release in releases:
            branch.restore(release)
            graph = anabranch.spark.graph_frame(spark, where, release)
            ranks = graph.pageRank(resetProbability=0.15, maxIter=iterations).vertices
            writer = ranks.selectExpr("code", "pagerank AS rank").write.format("anabranch").mode("append")
            writer.options(table="Airport", branch="ranks", unknown_columns="add", message=f"Rank {release}").save(
                where
            )
            top = branch.execute("MATCH (a:Airport) RETURN a.code AS code, a.rank AS rank ORDER BY rank DESC LIMIT 5")
            print(release, ", ".join(f"{row['code']} {row['rank']:.1f}" for row in top))


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    jar = f"io.graphframes:graphframes-spark4_2.13:{importlib.metadata.version('graphframes-py')}"
    builder = SparkSession.builder.config("spark.jars.packages", jar).config("spark.sql.shuffle.partitions", "4")
    rank_releases(builder.getOrCreate(), os.path.abspath(sys.argv[1]), sys.argv[2:])
