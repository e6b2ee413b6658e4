import json
import shutil

import pytest
from command_line import ROOT, SHARED_DATA, Cli, disk_bytes, needs_shared_data

import anabranch

pytestmark = needs_shared_data

DATA = SHARED_DATA / "air-routes"
SCRIPTS = ROOT / "examples" / "air-routes"
FIGURES = {
    "airports": "MATCH (a:Airport) RETURN count(*)",
    "routes": "MATCH ()-[r:ROUTE]->() RETURN count(r)",
    "sum_dist": "MATCH ()-[r:ROUTE]->() RETURN sum(r.dist)",
    "most_departures": "MATCH (a:Airport)-[:ROUTE]->() RETURN a.code, count(*) AS n ORDER BY n DESC, a.code LIMIT 1",
    "ends_of_two_flights_from_AUS": "MATCH (:Airport {code: 'AUS'})-[:ROUTE*2]->(b) RETURN count(DISTINCT b)",
}


def load(cli, day):
    files = f"Airport={DATA / day / 'airports.csv'}", f"ROUTE={DATA / day / 'routes.csv'}"
    return cli("load", *files, "--prune", "--tag", day)


@pytest.fixture(scope="module")
def expected():
    return json.loads((DATA / "expected.json").read_text())


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    cli = Cli(tmp_path_factory.mktemp("air-routes"))
    status, _, message = cli.run(SCRIPTS / "load.sh", DATA, cli.repo)
    assert status == 0, message
    return cli.repo


@pytest.fixture
def cli(loaded, tmp_path):
    cli = Cli(tmp_path)
    shutil.copytree(loaded, cli.repo)
    return cli


def check_figures(store, expected):
    for day, figures in expected["versions"].items():
        for name, figure in figures.items():
            row = list(store.execute(FIGURES[name], ref=day)[0].values())
            assert row == (figure if isinstance(figure, list) else [figure]), (day, name)
    for step in expected["changes"]:
        changes = store.changes(step["from"], step["to"])
        for kind, table in (("nodes", "Airport"), ("edges", "ROUTE")):
            assert {side: len(rows) for side, rows in changes[kind][table].items()} == step[table], (step, table)


def test_each_release_is_one_tagged_commit(cli, expected):
    days = list(expected["versions"])
    assert [commit["tags"] for commit in reversed(cli.json("log"))] == [[], *[[day] for day in days[:-2]], days[-2:]]


def test_every_figure_comes_out_before_and_after_compaction_and_reopening(cli, expected):
    with anabranch.GraphStore(cli.repo) as store:
        check_figures(store, expected)
        store.compact()
        check_figures(store, expected)
    with anabranch.GraphStore(cli.repo) as store:
        check_figures(store, expected)
    cli("verify")


def test_the_command_line_gives_the_same_figures(cli, expected):
    for day, figures in expected["versions"].items():
        assert cli.rows(FIGURES["sum_dist"], "--ref", day) == [[figures["sum_dist"]]]
    for step in expected["changes"]:
        for row in cli.json("diff", step["from"], step["to"], "--stat"):
            assert {side: row[side] for side in ("added", "removed", "updated")} == step[row["table"]]


def test_all_releases_take_at_most_twice_the_space_of_the_last(loaded, expected, tmp_path):
    alone = Cli(tmp_path, (DATA / "schema.cypher").read_text())
    load(alone, max(expected["versions"]))
    assert disk_bytes(loaded) <= 2 * disk_bytes(alone.repo)


def test_loading_a_release_again_stores_nothing(cli, expected):
    before = cli.head(), disk_bytes(cli.repo)
    assert "nothing changed" in load(cli, max(expected["versions"]))
    assert (cli.head(), disk_bytes(cli.repo)) == before


def test_the_merge_example_settles_one_real_conflict(cli, expected):
    status, out, message = cli.run(SCRIPTS / "merge.sh", DATA, cli.repo)
    assert status == 0, message
    assert out.count("conflict (") == 1
    assert "theirs: 'Berlin-Schönefeld International Airport *Closed*'" in out

    berlin = "MATCH (a:Airport {city: 'Berlin'}) RETURN a.code, a.icao, a.name, a.runways ORDER BY a.code"
    ber, sxf, txl = cli.rows(berlin, "--branch", "corrections")
    assert (ber[0], sxf[1:3], txl[3]) == ("BER", ["none", "Berlin Brandenburg Terminal 5"], 0)
    versions = expected["versions"]
    assert cli.rows(FIGURES["airports"], "--branch", "corrections") == [[versions[max(versions)]["airports"]]]
    assert cli.rows(FIGURES["routes"], "--branch", "corrections") == [[versions["2020-02-01"]["routes"]]]
    cli("verify")
