"""Property indexes and unique constraints: plans, every way of writing, and merges."""

import pytest

import anabranch

UNIQUE = "CREATE CONSTRAINT one_mail FOR (u:User) REQUIRE u.mail IS UNIQUE"


@pytest.fixture(params=["CREATE NODE TABLE User(id INT64 PRIMARY KEY, mail STRING)", ""], ids=["declared", "free"])
def users(request):
    store = anabranch.open()
    store.execute(f"{request.param}; CREATE (:User {{id: 1, mail: 'a'}}), (:User {{id: 2, mail: 'b'}})".lstrip(";"))
    return store


def mails(store):
    return {row["u.id"]: row["u.mail"] for row in store.execute("MATCH (u:User) RETURN u.id, u.mail")}


def index_names(store, ref=None):
    return [row["name"] for row in store.execute("SHOW INDEXES", ref=ref)]


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (u:User {mail: $x}) RETURN u",
        "MATCH (u:User) WHERE u.mail IN ['a', $x] RETURN u",
        "MATCH (u:User) WHERE 'm1' < u.mail <= $x RETURN u",
        "MATCH (u:User) WHERE u.mail STARTS WITH $x RETURN u",
        "MERGE (u:User {mail: $x}) ON CREATE SET u.id = 0",
    ],
)
def test_the_planner_uses_an_index(users, query):
    users.execute("UNWIND range(3, 999) AS id CREATE (:User {id: id, mail: 'm' + id})")
    assert "IndexSeek" not in users.explain(query, {"x": "m11"})
    users.execute("CREATE INDEX FOR (u:User) ON (u.mail)")
    assert "IndexSeek" in users.explain(query, {"x": "m11"})


def test_a_constraint_holds_in_statements_transactions_and_reverts(users):
    users.execute(UNIQUE)
    users.execute("MATCH (u:User {id: 1}), (v:User {id: 2}) SET u.mail = 'b', v.mail = 'a'")
    freed = users.execute("MATCH (u:User {id: 2}) SET u.mail = null").ref
    head = users.execute("CREATE (:User {id: 3, mail: 'a'}), (:User {id: 4})").ref
    for statement in ("CREATE (:User {id: 5, mail: 'a'})", "MATCH (u:User) SET u.mail = 'z'"):
        with pytest.raises(anabranch.ConstraintError, match="one_mail"):
            users.execute(statement)
        with users.transaction() as tx, pytest.raises(anabranch.ConstraintError):
            tx.execute(statement)
    with pytest.raises(anabranch.MergeConflictError):
        users.revert(freed)
    assert users.head == head


def test_a_constraint_holds_in_upserts_loads_and_races(store, rival, tmp_path):
    store.execute("CREATE CONSTRAINT FOR (p:Part) REQUIRE p.grams IS UNIQUE")
    (tmp_path / "parts.csv").write_text("sku,grams\nbell,800\n")
    with pytest.raises(anabranch.ConstraintError, match="800"):
        store.upsert_nodes("Part", [{"sku": "bell", "grams": 800}])
    with pytest.raises(anabranch.ConstraintError, match="800"):
        store.upsert_nodes_from("Part", tmp_path / "parts.csv")
    with pytest.raises((anabranch.ConflictError, anabranch.ConstraintError)), store.transaction() as tx:
        tx.upsert_nodes("Part", [{"sku": "bell", "grams": 5}])
        rival.upsert_nodes("Part", [{"sku": "nut", "grams": 5}])
    assert store.execute("MATCH (p:Part {grams: 5}) RETURN p.sku") == [{"p.sku": "nut"}]


def test_a_constraint_that_the_data_breaks_is_not_made(users):
    users.execute("CREATE (:User {id: 3, mail: 'a'})")
    with pytest.raises(anabranch.ConstraintError, match="'a'"):
        users.execute(UNIQUE)
    assert index_names(users) == []


@pytest.mark.parametrize(("side", "expected"), [("ours", {1: "z", 2: "b"}), ("theirs", {1: "a", 2: "z"})])
def test_two_sides_that_only_together_break_a_constraint_conflict(users, side, expected):
    users.execute(UNIQUE)
    users.branch("other").execute("MATCH (u:User {id: 2}) SET u.mail = 'z'")
    users.execute("MATCH (u:User {id: 1}) SET u.mail = 'z'")
    with pytest.raises(anabranch.MergeConflictError) as caught:
        users.merge_branch("other")
    assert [(c.kind, c.table, c.property) for c in caught.value.conflicts] == [("constraint", "User", "mail")]
    users.merge_branch("other", on_conflict=side)
    assert mails(users) == expected


@pytest.mark.parametrize(("side", "count", "names"), [("ours", 2, ["one_mail"]), ("theirs", 3, [])])
def test_a_new_constraint_meets_the_other_sides_duplicate(users, side, count, names):
    users.branch("other").execute("CREATE (:User {id: 3, mail: 'a'})")
    users.execute(UNIQUE)
    assert [each.kind for each in users.merge_branch("other", on_conflict=side).conflicts] == ["constraint"]
    assert (len(mails(users)), index_names(users)) == (count, names)


def test_indexes_are_versioned_diffed_merged_exported_and_cloned(store, tmp_path):
    first = store.head
    store.branch("other").create_text_index("Part", "name")
    store.execute("CREATE INDEX by_weight FOR (p:Part) ON (p.grams); ALTER TABLE Part RENAME name TO title")
    store.upsert_nodes("Part", [{"sku": "bike", "title": "Red bike"}])
    store.merge_branch("other")
    assert index_names(store, first) == []
    assert any("by_weight" in statement for statement in store.diff(first).schema)

    store.export_to("parquet", tmp_path / "out")
    imported = anabranch.open()
    imported.import_from("parquet", tmp_path / "out")
    anabranch.clone(tmp_path / "store", tmp_path / "copy.db")
    for each in (store, imported, anabranch.GraphStore(tmp_path / "copy.db")):
        assert index_names(each) == ["Part_name_fulltext", "by_weight"]
        assert each.text_search("Part", "title", "red")["sku"].to_pylist() == ["bike"]
    store.execute("ALTER TABLE Part DROP title; DROP INDEX by_weight")
    assert index_names(store) == []
