"""The timed queries.

In Cypher one MATCH uses an edge once, while Ladybug lets a pattern walk an edge again. The further shapes are written
so that this cannot change their answers, and every ORDER BY is total. They also avoid comparing an edge's property
with a constant inside a pattern of several hops, for which Ladybug 0.22 gives wrong counts.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Query:
    name: str
    text: str
    """`$id` and `$other` are the keys of two persons, different at each repetition."""
    ladybug: str | None = None
    """The same question, where Ladybug spells it another way."""
    as_arrow: bool = False
    """Whether the result is so large that making Python rows of it would hide the query."""

    @property
    def is_point(self) -> bool:
        return "$id" in self.text


POINT = [
    Query("lookup", "MATCH (p:Person {id: $id}) RETURN p.name, p.age"),
    Query("one_hop", "MATCH (p:Person {id: $id})-[:KNOWS]->(f:Person) RETURN f.name"),
    Query(
        "three_hop",
        "MATCH (p:Person {id: $id})-[:KNOWS]->(:Person)-[:KNOWS]->(:Person)-[:KNOWS]->(f:Person) "
        "WHERE f.age > 50 RETURN count(DISTINCT f.city)",
    ),
    Query(
        "shortest",
        "MATCH p = shortestPath((a:Person {id: $id})-[:KNOWS*..12]->(b:Person {id: $other})) RETURN length(p)",
        ladybug="MATCH (a:Person {id: $id})-[e:KNOWS* SHORTEST 1..12]->(b:Person {id: $other}) RETURN length(e)",
    ),
]
ONE_HOP = POINT[1]

WHOLE = [
    Query(
        "scan_group",
        "MATCH (p:Person) WHERE p.age > 40 RETURN p.city AS city, count(*) AS n ORDER BY n DESC, city LIMIT 5",
    ),
    Query(
        "edge_filter",
        "MATCH (a:Person)-[k:KNOWS]->(b:Person) WHERE k.since > 2020 AND a.age < b.age RETURN count(*)",
    ),
    Query(
        "top_degree",
        "MATCH (:Person)-[:KNOWS]->(b:Person) RETURN b.id AS id, count(*) AS n ORDER BY n DESC, id LIMIT 10",
    ),
    Query("two_hop_all", "MATCH (a:Person)-[:KNOWS]->(b:Person)-[:KNOWS]->(c:Person) RETURN count(*)"),
    Query(
        "triangles",
        "MATCH (a:Person)-[:KNOWS]->(b:Person)-[:KNOWS]->(c:Person), (a)-[:KNOWS]->(c) RETURN count(*)",
    ),
]

SOCIAL_SHAPES = [
    Query(
        "filtered_hops",
        "MATCH (a:Person)-[:KNOWS]->(b:Person)-[:KNOWS]->(c:Person) "
        "WHERE a.age < 25 AND b.score > 0.5 AND c.age > a.age + 40 RETURN count(*)",
    ),
    Query(
        "optional",
        "MATCH (a:Person) WHERE a.age = 30 OPTIONAL MATCH (a)-[:KNOWS]->(b:Person) WHERE b.age > 85 "
        "RETURN count(*), count(b.id)",
    ),
    Query(
        "anti_join",
        "MATCH (a:Person)-[:KNOWS]->(b:Person) WHERE a.age < 22 AND NOT EXISTS { MATCH (b)-[:KNOWS]->(a) } "
        "RETURN count(*)",
    ),
    Query(
        "distinct_per_group",
        "MATCH (a:Person)-[:KNOWS]->(b:Person) RETURN a.age AS age, count(DISTINCT b.city) AS cities ORDER BY age",
    ),
    Query(
        "strings",
        "MATCH (p:Person) WHERE p.name CONTAINS 'ab' AND (p.city ENDS WITH '7' OR p.city STARTS WITH 'city-12') "
        "RETURN count(*), max(upper(p.name))",
    ),
    Query(
        "filtered_cycles",
        "MATCH (a:Person)-[:KNOWS]->(b:Person)-[:KNOWS]->(c:Person)-[:KNOWS]->(a) "
        "WHERE a.age < 30 AND b.age > 50 AND c.score > 0.2 RETURN count(*)",
    ),
    Query(
        "reach",
        "MATCH (a:Person {id: $id})-[:KNOWS*1..4]->(b:Person) RETURN count(DISTINCT b.id)",
    ),
    Query(
        "large_sort",
        "MATCH (p:Person) WHERE p.age > 30 RETURN p.city AS city, p.score AS score, p.id AS id "
        "ORDER BY city, score DESC, id",
        as_arrow=True,
    ),
]

AIR_ROUTES_SHAPES = [
    Query(
        "filtered_hops",
        "MATCH (a:Airport)-[r:ROUTE]->(b:Airport)-[s:ROUTE]->(c:Airport) "
        "WHERE a.country = 'US' AND b.runways > 2 AND c.country <> 'US' AND r.dist + s.dist < 6000 RETURN count(*)",
    ),
    Query(
        "optional",
        "MATCH (a:Airport) OPTIONAL MATCH (a)-[r:ROUTE]->(b:Airport) WHERE r.dist > 5000 "
        "RETURN a.country AS country, count(b.code) AS n ORDER BY n DESC, country LIMIT 20",
    ),
    Query(
        "anti_join",
        "MATCH (a:Airport)-[:ROUTE]->(:Airport)-[:ROUTE]->(c:Airport) "
        "WHERE a.country = 'DE' AND a.code <> c.code AND NOT EXISTS { MATCH (a)-[:ROUTE]->(c) } RETURN count(*)",
    ),
    Query(
        "distinct_per_group",
        "MATCH (a:Airport)-[:ROUTE]->(:Airport)-[:ROUTE]->(c:Airport) "
        "RETURN a.country AS country, count(DISTINCT c.country) AS n ORDER BY n DESC, country LIMIT 20",
    ),
    Query(
        "strings",
        "MATCH (a:Airport)-[:ROUTE]->(b:Airport) WHERE a.name CONTAINS 'International' AND b.city STARTS WITH 'S' "
        "AND lower(b.name) ENDS WITH 'airport' RETURN count(*)",
    ),
    Query(
        "filtered_cycles",
        "MATCH (a:Airport)-[r:ROUTE]->(b:Airport) WHERE r.dist > 2000 AND b.elev > 500 WITH a, b "
        "MATCH (b)-[:ROUTE]->(c:Airport)-[:ROUTE]->(a) WHERE a.country <> c.country RETURN count(*)",
    ),
    Query(
        "reach",
        "MATCH (a:Airport {code: 'AUS'})-[:ROUTE*1..3]->(b:Airport) RETURN count(DISTINCT b.code)",
    ),
    Query(
        "large_sort",
        "MATCH (a:Airport)-[r:ROUTE]->(b:Airport) RETURN r.dist AS dist, a.code AS src, b.code AS dst "
        "ORDER BY dist DESC, src, dst",
        as_arrow=True,
    ),
]

LSQB_SHAPES = [
    Query(
        "long_chain",
        "MATCH (:City)<-[:IS_LOCATED_IN]-(:Person)<-[:HAS_MEMBER]-(:Forum)-[:CONTAINER_OF]->(:Post)"
        "<-[:REPLY_OF]-(:Comment)-[:HAS_TAG]->(:Tag)-[:HAS_TYPE]->(:TagClass) RETURN count(*)",
    ),
    Query(
        "cycle",
        "MATCH (f:Forum)-[:HAS_MEMBER]->(a:Person)-[:KNOWS]->(b:Person)<-[:HAS_MEMBER]-(f) RETURN count(*)",
    ),
    Query(
        "star",
        "MATCH (:Tag)<-[:HAS_TAG]-(p:Post)-[:HAS_CREATOR]->(:Person), (p)<-[:LIKES]-(:Person), "
        "(p)<-[:REPLY_OF]-(:Comment) RETURN count(*)",
    ),
    Query(
        "optional",
        "MATCH (p:Post)-[:HAS_CREATOR]->(:Person) OPTIONAL MATCH (p)<-[:LIKES]-(l:Person) "
        "OPTIONAL MATCH (p)<-[:REPLY_OF]-(c:Comment) RETURN count(*), count(l.id), count(c.id)",
    ),
    Query(
        "anti_join",
        "MATCH (a:Person)-[:HAS_INTEREST]->(:Tag)<-[:HAS_INTEREST]-(b:Person) "
        "WHERE a.id <> b.id AND NOT EXISTS { MATCH (a)-[:KNOWS]->(b) } RETURN count(*)",
    ),
    Query(
        "distinct_per_group",
        "MATCH (p:Person)<-[:HAS_MEMBER]-(:Forum)-[:HAS_TAG]->(t:Tag) "
        "RETURN p.id AS id, count(DISTINCT t.id) AS n ORDER BY n DESC, id LIMIT 10",
    ),
    Query(
        "reach",
        "MATCH (:Tag)-[:HAS_TYPE]->(:TagClass)-[:IS_SUBCLASS_OF*1..10]->(k:TagClass) "
        "RETURN k.id AS id, count(*) AS n ORDER BY n DESC, id LIMIT 5",
    ),
]

SHAPES = {"social": SOCIAL_SHAPES, "air-routes": AIR_ROUTES_SHAPES, "lsqb": LSQB_SHAPES}
