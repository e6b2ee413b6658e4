"""Transactions, and writers that race."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

import anabranch

BIKE = "MATCH (p:Part {sku: 'bike'}) "


def test_a_transaction_sees_its_own_writes_and_makes_one_commit(store, grams):
    before = store.head
    with store.transaction(message="Bell", author="ada", metadata={"ticket": 7}) as tx:
        assert tx.upsert_nodes("Part", [{"sku": "bell", "grams": 30}]) is None
        tx.execute(BIKE + "MATCH (b:Part {sku: 'bell'}) CREATE (p)-[:CONTAINS]->(b)")
        assert tx.in_neighbors("Part", "bell", "CONTAINS") == ["bike"]
        assert (
            tx.query("MATCH (p:Part) RETURN p").num_rows
            == tx.stream("MATCH (p:Part) RETURN p").read_all().num_rows
            == 3
        )
        assert grams(tx, "main") == grams(store) == {"bike": 9000, "wheel": 800}
    commit = store.snapshots()[-1]
    assert (commit.ref, commit.parents, commit.message, commit.author, commit.metadata) == (
        tx.ref,
        [before],
        "Bell",
        "ada",
        {"ticket": 7},
    )
    with pytest.raises(anabranch.InputError, match="already"):
        tx.execute("RETURN 1")


def test_an_exception_rolls_back_and_a_caught_error_undoes_only_its_step(store, grams):
    head = store.head
    with pytest.raises(ZeroDivisionError), store.transaction() as tx:
        tx.delete_nodes("Part", ["bike"])
        raise ZeroDivisionError
    assert (store.head, tx.ref) == (head, None)
    with store.transaction() as tx:
        tx.delete_nodes("Part", ["wheel"])
        with pytest.raises(anabranch.QueryError):
            tx.execute(BIKE + "SET p.grams = 1; RETURN 1 / 0")
    assert grams(store) == {"bike": 9000}


def test_a_transaction_commits_after_a_rival_that_changed_nothing_it_saw(store, rival, grams):
    with store.transaction() as tx:
        tx.execute(BIKE + "RETURN p.grams")
        tx.upsert_nodes("Part", pa.table({"sku": ["bell"], "grams": [30]}).to_reader())
        tx.execute("MATCH (p:Part {sku: 'wheel'}) SET p.grams = p.grams + 1")
        rival.upsert_nodes("Part", [{"sku": "wheel", "grams": 700}])
    assert grams(store) == {"bike": 9000, "wheel": 701, "bell": 30}


def try_to_add_the_bike(tx):
    with pytest.raises(anabranch.ConstraintError):
        tx.execute("CREATE (:Part {sku: 'bike'})")


@pytest.mark.parametrize(
    ("step", "race"),
    [
        (lambda tx: tx.execute(BIKE + "RETURN p.grams"), BIKE + "SET p.grams = 1"),
        (lambda tx: tx.query(BIKE + "RETURN p"), BIKE + "SET p.name = 'Bike'"),
        (lambda tx: tx.execute("MATCH (p:Part) RETURN count(*)"), "CREATE (:Part {sku: 'bell'})"),
        (lambda tx: tx.execute(BIKE + "WHERE p.grams > 5 SET p.name = 'Heavy'"), BIKE + "SET p.grams = 1"),
        (lambda tx: tx.out_neighbors("Part", "bike", "CONTAINS"), "MATCH ()-[c]->() DELETE c"),
        (lambda tx: tx.upsert_edges("CONTAINS", [{"src": "bike", "dst": "bike"}]), BIKE + "DETACH DELETE p"),
        (try_to_add_the_bike, BIKE + "DETACH DELETE p"),
    ],
)
def test_a_transaction_whose_answer_a_rival_changed_conflicts(store, rival, step, race):
    with pytest.raises(anabranch.ConflictError, match="step 1"), store.transaction() as tx:
        step(tx)
        tx.upsert_nodes("Part", [{"sku": "seat"}])
        winner = rival.execute(race).ref
    assert store.head == winner


def test_a_write_that_changes_nothing_is_judged_against_the_true_head(store, rival, grams):
    with store.transaction() as tx:
        tx.upsert_nodes("Part", [{"sku": "bike", "grams": 9000}])
        rival.upsert_nodes("Part", [{"sku": "bike", "grams": 1}])
    assert grams(store)["bike"] == 9000


def test_a_compaction_never_makes_a_transaction_conflict(store):
    with store.transaction() as tx:
        made = tx.execute("CREATE (n:Note {token: randomUUID()}) RETURN n")
        store.compact()
    assert store.execute("MATCH (n:Note) RETURN n") == made


def test_staged_input_follows_a_table_that_a_rival_made_again(store, rival):
    def batches():
        yield pa.record_batch({"src": ["wheel"], "dst": ["bike"]})
        rival.execute("DROP TABLE CONTAINS; CREATE REL TABLE CONTAINS(FROM Part TO Part)")

    schema = pa.schema({"src": pa.string(), "dst": pa.string()})
    store.upsert_edges("CONTAINS", pa.RecordBatchReader.from_batches(schema, batches()))
    assert store.execute("MATCH (a)-->(b) RETURN a.sku, b.sku") == [{"a.sku": "wheel", "b.sku": "bike"}]


def test_begin_belongs_to_its_thread(store, grams):
    before = store.head
    assert store.execute("BEGIN").ref is None
    store.delete_nodes("Part", ["wheel"])
    with ThreadPoolExecutor() as other:
        assert other.submit(grams, store).result() == {"bike": 9000, "wheel": 800}
        assert isinstance(other.submit(store.execute, "COMMIT").exception(), anabranch.QueryError)
    for refused in (lambda: store.execute("BEGIN"), lambda: store.restore(before), lambda: store.tag("v")):
        with pytest.raises(anabranch.Error, match="transaction"):
            refused()
    assert grams(store) == {"bike": 9000}
    assert store.execute("COMMIT").ref == store.head
    assert store.snapshots()[-1].parents == [before]


def test_a_text_controls_its_own_transactions(store):
    count = len(store.snapshots())
    rows = store.execute(
        "CREATE (:A); BEGIN; CREATE (:B); ROLLBACK; BEGIN; CREATE (:C); CREATE (:C) RETURN 1 AS n; COMMIT"
    )
    with pytest.raises(anabranch.QueryError):
        store.execute("BEGIN; CREATE (:D); RETURN 1 / 0; COMMIT")
    assert (rows, len(store.snapshots())) == ([{"n": 1}], count + 2)
    labels = store.execute("MATCH (n:!Part) RETURN labels(n)[0] AS label ORDER BY label")
    assert ([row["label"] for row in labels], labels.ref) == (["A", "C", "C"], store.head)


def test_racing_threads_and_processes_lose_no_update(store, tmp_path, grams):
    add = BIKE + "SET p.grams = p.grams + 1 MERGE (:Part {sku: 'bell'})"
    program = f"import anabranch, sys\nstore = anabranch.open(sys.argv[1])\nfor _ in range(25): store.execute({add!r})"
    processes = [subprocess.Popen([sys.executable, "-c", program, tmp_path / "store"]) for _ in range(2)]

    def read_then_write(_):
        while True:
            try:
                with store.transaction() as tx:
                    tx.upsert_nodes("Part", [{"sku": "bike", "grams": grams(tx)["bike"] + 1}])
                return
            except anabranch.ConflictError:
                continue

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(read_then_write, range(50)))
    assert [process.wait(60) for process in processes] == [0, 0]
    assert grams(store) == {"bike": 9100, "wheel": 800, "bell": None}
    store.verify()
