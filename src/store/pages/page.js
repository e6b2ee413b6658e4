// Shows the data that page.cpp wrote. Users' text only ever becomes a text node, or a label on the canvas.
"use strict";

const ROWS_AT_A_TIME = 100;
// The layout takes time in the square of the nodes, and more would be unreadable anyway.
const MOST_NODES = 250;
const MOST_EDGES = 600;
const LONGEST_CAPTION = 24;
const SIGNS = { added: "+", removed: "−", updated: "~" };
const LABEL_COLORS = ["#4477aa", "#ee7733", "#009988", "#aa3377", "#ccbb44", "#33bbee", "#cc3311"];

const byId = (id) => document.getElementById(id);
const page = JSON.parse(byId("data").textContent);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
let graph = null;

function make(tag, children = [], className = "") {
  const element = document.createElement(tag);
  element.append(...children);
  if (className) element.className = className;
  return element;
}

/** A cell is null, text, or a pair of the old and the new. */
function cellView(cell, className = "") {
  const value = (tag, text) => make(tag, [text ?? "null"], text === null ? "null" : "");
  const parts = Array.isArray(cell) ? [value("del", cell[0]), value("ins", cell[1])] : [value("span", cell)];
  return make("td", parts, className);
}

function tableView(columns, rows) {
  const head = make("thead", [make("tr", columns.map((name) => make("th", [name])))]);
  return make("table", [head, make("tbody", rows)]);
}

function showSummary() {
  const marks = Object.keys(SIGNS);
  const rows = page.tables.map(({ name, counts }) => {
    const numbers = marks.map((mark) => cellView(counts[mark].toLocaleString("en"), counts[mark] ? mark : ""));
    return make("tr", [cellView(name), cellView(counts.kind), ...numbers]);
  });
  const summary = byId("summary");
  if (rows.length) summary.append(tableView(["table", "kind", ...marks], rows));
  if (page.schema.length) summary.append(make("pre", [page.schema.join("\n")]));
  if (!summary.hasChildNodes()) summary.append(make("p", ["Nothing changed."]));
  const leftOut = page.tables.reduce((sum, table) => sum + table.leftOut, 0);
  if (!leftOut) return;
  const note = `The counts are complete, but this page leaves out ${counted(leftOut, "row")}.`;
  summary.append(make("p", [`${note} The filter and the drawing do not see them.`], "left-out"));
}

function rowView(row) {
  const cells = row.cells.map((cell) => cellView(cell));
  const view = make("tr", page.isDiff ? [cellView(SIGNS[row.mark], row.mark), ...cells] : cells, row.mark);
  if (row.elements.length) {
    view.classList.add("drawable");
    view.addEventListener("click", () => focusOn(row.elements));
  }
  return view;
}

function sectionView(table, rows) {
  const view = tableView(page.isDiff ? ["", ...table.columns] : table.columns, []);
  const more = make("button");
  const showMore = () => {
    const body = view.tBodies[0];
    body.append(...rows.slice(body.rows.length, body.rows.length + ROWS_AT_A_TIME).map(rowView));
    more.textContent = `Show more (${counted(rows.length - body.rows.length, "row")} to go)`;
    more.hidden = body.rows.length === rows.length;
  };
  more.addEventListener("click", showMore);
  showMore();
  const all = counted(table.rows.length, "row");
  const note = make("p", [rows.length === table.rows.length ? all : `${rows.length.toLocaleString("en")} of ${all}`]);
  if (table.leftOut) note.append(make("span", [`; ${counted(table.leftOut, "more row")} left out`], "left-out"));
  return make("section", [...(table.name ? [make("h2", [table.name])] : []), note, make("div", [view], "rows"), more]);
}

/** Takes one row from each table and kind of change in turn, so that a few removals show among many additions. */
function inTurns(rowsByTable) {
  const turns = [];
  for (const rows of rowsByTable) {
    const seen = {};
    for (const row of rows) {
      seen[row.mark] = (seen[row.mark] ?? -1) + 1;
      (turns[seen[row.mark]] ??= []).push(row);
    }
  }
  return turns.flat();
}

/** The positions of the elements to draw, as far as they fit, and how many do not. */
function choose(rows) {
  const nodes = new Set();
  const edges = new Set();
  const add = (position) => {
    const { ends } = page.elements[position];
    const fresh = new Set((ends ?? [position]).filter((node) => !nodes.has(node)));
    if (nodes.size + fresh.size > MOST_NODES || (ends && edges.size === MOST_EDGES)) return;
    fresh.forEach((node) => nodes.add(node));
    if (ends) edges.add(position);
  };
  const wanted = new Set(rows.flatMap((row) => row.elements));
  wanted.forEach(add);
  // A node that a later edge brought in may have been refused before, and the same goes for its other edges.
  wanted.forEach(add);
  const missing = [...wanted].filter((position) => !nodes.has(position) && !edges.has(position)).length;
  page.elements.forEach((element, position) => {
    if (element.isContext && element.ends.some((end) => wanted.has(end) && nodes.has(end))) add(position);
  });
  return { nodes, edges, missing };
}

const labels = [...new Set(page.elements.filter((element) => !element.ends).map((element) => element.label))];
const types = new Set(page.elements.filter((element) => element.ends).map((element) => element.label));

function colorOf({ mark, label, ends }) {
  if (!page.isDiff && !ends && label) return LABEL_COLORS[labels.indexOf(label) % LABEL_COLORS.length];
  return getComputedStyle(document.documentElement).getPropertyValue(`--${mark}`).trim();
}

function drawnElement(position) {
  const element = page.elements[position];
  const letters = [...(element.ends ? element.label : element.caption)];
  const caption = letters.slice(0, LONGEST_CAPTION).join("") + (letters.length > LONGEST_CAPTION ? "…" : "");
  const ends = element.ends ? { source: `${element.ends[0]}`, target: `${element.ends[1]}` } : {};
  return { data: { id: `${position}`, caption, color: colorOf(element), ...ends }, classes: element.mark };
}

// Shapes and dashes repeat what the colours say, for readers who cannot tell those apart.
const STYLE = Object.entries({
  node: { label: "data(caption)", "background-color": "data(color)", width: 16, height: 16, "font-size": 13,
          "text-outline-color": "#fff", "text-outline-width": 2, "min-zoomed-font-size": 4 },
  edge: { "line-color": "data(color)", "target-arrow-color": "data(color)", "target-arrow-shape": "triangle",
          "curve-style": "bezier", "control-point-step-size": 12, width: 1.6, "arrow-scale": 0.8 },
  "edge.plain": { opacity: page.isDiff ? 0.4 : 0.8 },
  "edge.removed": { "line-style": "dashed" },
  "edge.updated": { width: 3 },
  "node.added, node.removed, node.updated": { "z-index": 1, "font-size": 18, "font-weight": "bold",
                                              "border-color": "#fff", "border-width": 2 },
  "node.added": { shape: "round-triangle", width: 26, height: 24 },
  "node.removed": { shape: "round-rectangle", width: 20, height: 20 },
  "node.updated": { shape: "round-diamond", width: 26, height: 26 },
  "edge.named, edge:selected": { label: "data(caption)", "font-size": 9, "text-rotation": "autorotate",
                                 "text-outline-color": "#fff", "text-outline-width": 2 },
  ":selected": { "overlay-color": "#0969da", "overlay-opacity": 0.25, "overlay-padding": 5 },
}).map(([selector, style]) => ({ selector, style }));

function showDetails(element) {
  const details = byId("details");
  details.hidden = !element;
  if (!element) return;
  const name = element.ends?.map((end) => page.elements[end].caption).join(" → ") ?? element.caption;
  const mark = element.mark === "plain" ? "" : ` (${element.mark})`;
  const rows = element.cells.map(([property, cell]) => make("tr", [make("th", [property]), cellView(cell)]));
  details.replaceChildren(make("h2", [`${element.label} ${name}${mark}`]), make("table", rows));
}

function focusOn(positions) {
  showDetails(page.elements[positions[0]]);
  if (!graph) return;
  graph.elements().unselect();
  const found = graph.elements().filter((element) => positions.includes(Number(element.id())));
  found.select();
  if (found.nonempty()) graph.center(found);
}

function startDrawing() {
  byId("figure").hidden = false;
  graph = cytoscape({ container: byId("drawing"), style: STYLE, maxZoom: 4 });
  graph.on("tap", ({ target }) => showDetails(target === graph ? null : page.elements[Number(target.id())]));
}

// The layout puts hubs that share their neighbours on one spot.
function separateHubs() {
  const [leastDegree, gap, rounds] = [30, 130, 4];
  const hubs = graph.nodes().filter((node) => node.degree() >= leastDegree).toArray();
  for (let round = 0; round < rounds; round++) {
    for (const one of hubs) {
      for (const other of hubs) {
        const [x, y] = ["x", "y"].map((axis) => one.position(axis) - other.position(axis));
        const distance = Math.hypot(x, y);
        if (distance === 0 || distance >= gap) continue;
        const push = (gap - distance) / distance / 2;
        one.shift({ x: x * push, y: y * push });
        other.shift({ x: -x * push, y: -y * push });
      }
    }
  }
}

function draw(rows) {
  const { nodes, edges, missing } = choose(rows);
  showDetails(null);
  const note = `${counted(nodes.size, "node")} and ${counted(edges.size, "edge")}${page.isDiff ? "; grey is unchanged" : ""}. `;
  const advice = `${missing.toLocaleString("en")} more are not drawn; filter to see them.`;
  byId("drawn").replaceChildren(note, missing ? make("span", [advice], "left-out") : "Click one for its properties.");
  graph.resize(); // The note may have taken a line from the drawing.
  graph.elements().remove();
  graph.add([...nodes, ...edges].map(drawnElement));
  if (types.size > 1 && edges.size <= 60) graph.edges().addClass("named");
  // A hub needs room for its edges.
  const repulsion = (node) => 9000 * Math.max(1, node.degree() / 4) ** 2;
  graph.layout({ name: "circle" }).run();
  graph.layout({ name: "cose", animate: false, numIter: 400, idealEdgeLength: 45, nodeRepulsion: repulsion,
                 componentSpacing: 30, nodeDimensionsIncludeLabels: true, padding: 16 }).run();
  separateHubs();
  if (graph.zoom() > 1.3) graph.zoom(1.3).center();
}

function refresh() {
  const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const unticked = [...document.querySelectorAll("#marks input:not(:checked)")].map((box) => box.value);
  const rowsByTable = page.tables.map((table) =>
    table.rows.filter((row) => {
      row.text ??= [table.name, ...row.cells.flat()].join("\n").toLowerCase();
      return !unticked.includes(row.mark) && words.every((word) => row.text.includes(word));
    }),
  );
  byId("tables").replaceChildren(...page.tables.map((table, index) => sectionView(table, rowsByTable[index])));
  if (graph) draw(inTurns(rowsByTable));
}

document.title = byId("title").textContent = page.title || "Query result";
byId("subtitle").textContent = page.subtitle;
byId("marks").hidden = !page.isDiff;
if (page.isDiff) showSummary();
if (page.elements.length && window.cytoscape) {
  startDrawing();
} else if (page.elements.length) {
  byId("summary").append(make("p", ["There is no drawing: Anabranch was built without Cytoscape.js, from npm."], "left-out"));
}
let waiting;
byId("controls").addEventListener("input", () => {
  clearTimeout(waiting);
  waiting = setTimeout(refresh, 200);
});
refresh();
