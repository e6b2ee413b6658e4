"""The pages, in a real browser."""

import shutil

import pytest
from command_line import Cli
from playwright.sync_api import expect, sync_playwright

import anabranch

MARKUP = "</script><img src=x onerror=alert(1)><!-- &amp; \"'\u2028"
COLORS = {
    "added": "rgb(26,127,55)",
    "removed": "rgb(207,34,46)",
    "updated": "rgb(178,107,0)",
    "plain": "rgb(140,149,159)",
}
DRAWN = """kind => graph.elements(kind).map(each => [
    each.isNode() ? each.data('caption') : each.source().data('caption') + '>' + each.target().data('caption'),
    each.style(each.isNode() ? 'background-color' : 'line-color')])"""

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def show(browser, tmp_path):
    """Opens a file, and fails the test if the page errs, opens a dialog or asks for anything else."""
    tab = browser.new_page(offline=True)
    trouble = []
    tab.on("pageerror", trouble.append)
    tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    tab.on("request", lambda request: request.url.endswith("/page.html") or trouble.append(request.url))

    def show(html=None):
        if html is not None:
            (tmp_path / "page.html").write_text(html)
        tab.goto((tmp_path / "page.html").as_uri())
        return tab

    yield show
    tab.close()
    assert trouble == []


def cells(tab, selector):
    return tab.eval_on_selector_all(
        f"{selector} tbody tr", "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )


def drawn(tab, kind):
    marks = {color: mark for mark, color in COLORS.items()}
    return {name: marks.get(color, color) for name, color in tab.evaluate(DRAWN, kind)}


def test_a_change_is_counted_listed_drawn_and_filtered(show, store, tmp_path):
    store.execute("MATCH (w {sku: 'wheel'}) CREATE (w)-[:CONTAINS]->(:Part {sku: 'spoke'})")
    store.execute("MATCH (b {sku: 'bike'}) CREATE (b)-[:CONTAINS]->(:Part {sku: 'lamp'})")
    store.tag("old")
    store.delete_nodes("Part", ["lamp"])
    store.execute("MATCH (b {sku: 'bike'}) CREATE (b)-[:CONTAINS]->(:Part {sku: 'bell', grams: 9007199254740993})")
    store.execute("MATCH (:Part {sku: 'bike'})-[c]->(w {sku: 'wheel'}) SET w.grams = 750, c.quantity = 3")
    assert Cli(tmp_path)("diff", "old", "--html", "page.html") == ""

    tab = show()
    assert tab.title() == "old → main"
    assert cells(tab, "#summary") == [["Part", "nodes", "1", "1", "1"], ["CONTAINS", "edges", "1", "1", "1"]]
    assert ["+", "bell", "null", "9007199254740993"] in cells(tab, "#tables")
    assert tab.locator("#tables del").all_inner_texts() == ["800", "2"]
    assert tab.locator("#tables ins").all_inner_texts() == ["750", "3"]
    nodes = {"bell": "added", "lamp": "removed", "wheel": "updated", "bike": "plain", "spoke": "plain"}
    assert drawn(tab, "node") == nodes
    edges = {"bike>bell": "added", "bike>lamp": "removed", "bike>wheel": "updated", "wheel>spoke": "plain"}
    assert drawn(tab, "edge") == edges

    tab.locator("#tables tr.updated").first.click()
    assert tab.inner_text("#details h2") == "Part wheel (updated)"
    tab.uncheck("input[value=updated]")
    expect(tab.locator("#tables tbody tr")).to_have_count(4)
    tab.fill("#filter", "LAMP")
    expect(tab.locator("#tables tbody tr")).to_have_count(2)
    assert drawn(tab, "*") == {"lamp": "removed", "bike": "plain", "bike>lamp": "removed"}


def test_markup_in_names_and_values_stays_text(show):
    name = "<b onmouseover=alert(1)></script>"
    store = anabranch.open()
    first = store.head
    store.execute(f"CREATE NODE TABLE `{name}`(`<i>` STRING PRIMARY KEY, __proto__ STRING)")
    store.upsert_nodes(name, [{"<i>": MARKUP, "__proto__": MARKUP}])
    store.create_graph("other")
    store.execute(f"CREATE (:`{name}` {{name: $text}})-[:`<u>`]->()", {"text": MARKUP}, graph="other", message=MARKUP)

    tab = show(store.diff_html(first))
    assert [row[0] for row in cells(tab, "#summary")] == [name, f"other: {name}", "other: (no label)", "other: <u>"]
    assert ["+", MARKUP, MARKUP] in cells(tab, "#tables")
    assert tab.text_content("#subtitle").endswith(MARKUP)
    tab.locator("#tables tr.added").first.click()
    assert MARKUP in tab.text_content("#details h2")
    assert tab.locator("img, b, i, u").count() == 0
    assert tab.locator("script").count() == 3
    assert len(cells(show(store.diff_html(first, graph="other")), "#summary")) == 3


def test_a_large_change_says_what_it_left_out(show, store):
    old = store.head
    store.upsert_nodes("Part", [{"sku": f"p{number}"} for number in range(3000)])
    store.delete_nodes("Part", ["wheel"])

    tab = show(store.diff_html(old, limit=402))
    assert cells(tab, "#summary")[0] == ["Part", "nodes", "3,000", "1", "0"]
    assert "leaves out 2,600 rows" in tab.inner_text("#summary")
    assert "152 more are not drawn" in tab.inner_text("#drawn")
    assert drawn(tab, "node")["wheel"] == "removed"
    assert len(cells(tab, "#tables")) == 101
    tab.locator("button:visible").click()
    assert len(cells(tab, "#tables")) == 201
    assert "Nothing changed" in show(store.diff_html(store.head)).inner_text("#summary")


def test_a_result_draws_alike_from_the_command_line_and_in_a_notebook(show, store, tmp_path):
    cypher = "MATCH p = (:Part)-->(b) RETURN {path: [p]} AS nested, b.grams"
    Cli(tmp_path)("query", cypher, "--html", "page.html")
    assert (tmp_path / "page.html").read_text() == store.execute(cypher).to_html(cypher)
    assert drawn(show(), "*").keys() == {"bike", "wheel", "bike>wheel"}

    store.upsert_nodes("Part", [{"sku": "bike", "name": MARKUP}])
    frame = show(f"<meta charset=utf-8>{store.execute(cypher)._repr_html_()}").frames[1]
    expect(frame.locator("#drawn")).to_contain_text("2 nodes and 1 edge")
    assert "<img src=x" in cells(frame, "#tables")[0][0]


def test_a_page_that_cannot_be_made_leaves_no_file(store, tmp_path):
    cli = Cli(tmp_path)
    assert "cannot write" in cli.fails("diff", "main~1", "--html", "absent/page.html")
    cli.fails("diff", "nowhere", "--html", "page.html")
    cli.fails("query", "CREATE (n) RETURN n", "--html", "page.html")
    cli.fails("diff", "main~1", "--html", "page.html", "--stat", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
