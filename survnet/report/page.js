"use strict";
// The page can be read without this. Users' text only ever goes into textContent.

const byId = (id) => document.getElementById(id);
const table = byId("fleet");
const step = Number(table.dataset.step);
const view = { sortBy: null, direction: 1, shown: step };
const collator = new Intl.Collator(undefined, { numeric: true });
let unpacking;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function fleetData() {
  if (!unpacking) {
    const packed = atob(byId("fleet-data").textContent);
    const bytes = new Uint8Array(packed.length).map((_, index) => packed.charCodeAt(index));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    unpacking = new Response(stream).json();
  }
  return unpacking;
}

// The fleet's table

function asButton(cell, act) {
  const button = element("button", cell.textContent);
  button.addEventListener("click", act);
  cell.replaceChildren(button);
}

function linkToPanel(line) {
  const row = Number(line.dataset.row);
  if (row < Number(table.dataset.panels)) asButton(line.cells[0], () => openPanel(row));
}

function matchingRows(columns) {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const texts = columns.filter((column) => !column.values);
  let rows = columns[0].texts.map((_, row) => row);
  for (const select of document.querySelectorAll("[data-filter]")) {
    const column = columns.find(({ key }) => key === select.dataset.filter);
    if (select.value) rows = rows.filter((row) => column.texts[row] === select.value);
  }
  for (const word of words) {
    rows = rows.filter((row) => texts.some((column) => column.texts[row].toLowerCase().includes(word)));
  }
  return rows;
}

function sortRows(rows, { texts, values }) {
  const isBlank = (row) => texts[row] === "";
  const compare = (a, b) => (values ? values[a] - values[b] : collator.compare(texts[a], texts[b]));
  rows.sort((a, b) => isBlank(a) - isBlank(b) || view.direction * compare(a, b));
}

async function showTable() {
  const { columns } = await fleetData();
  const rows = matchingRows(columns);
  if (view.sortBy !== null) sortRows(rows, columns[view.sortBy]);
  const lines = rows.slice(0, view.shown).map((row) => {
    const line = element("tr", "", row < Number(table.dataset.due) ? "due" : "");
    line.dataset.row = row;
    line.append(...columns.map(({ key, texts }) => element("td", texts[row], key)));
    linkToPanel(line);
    return line;
  });
  table.tBodies[0].replaceChildren(...lines);
  const count = (list) => list.length.toLocaleString("en");
  byId("shown").textContent = `Showing ${count(lines)} of ${count(rows)}.`;
  byId("more").hidden = lines.length === rows.length;
}

function sortByColumn(heading) {
  const largestFirst = heading.matches(".failure_probability, .cost_avoided");
  view.direction = view.sortBy === heading.cellIndex ? -view.direction : largestFirst ? -1 : 1;
  view.sortBy = heading.cellIndex;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", view.direction > 0 ? "ascending" : "descending");
  showTable();
}

// An asset's panel

function drawn(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function roundTicks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, index) => (first + index) * gap);
}

function range(values) {
  const known = values.filter((value) => value !== null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  return low < high ? [low, high] : [low - 0.5, high + 0.5];
}

const short = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumFractionDigits: 8 });
const dayOf = (days) => new Date(days * 864e5).toISOString().slice(0, 10);

function chartOf(chart, panel, dated, width) {
  const box = { left: 52, right: width - 8, top: 8, bottom: 100 };
  const say = chart.chance ? (value) => `${short(100 * value)}%` : short;
  // Small chances matter, and a square root spreads them out.
  const stretch = chart.chance ? Math.sqrt : (value) => value;
  const [later = [], lower = [], middle = [], upper = []] = chart.fan ?? [];
  const [first, last] = range([...panel.x, ...panel.failures, ...panel.renewals, ...later]);
  const [low, high] = range([...chart.y, ...lower, ...upper, chart.limit, ...(chart.chance ? [0, 0.001] : [])]);
  const across = (x) => box.left + ((box.right - box.left) * (x - first)) / (last - first);
  const up = (y) =>
    box.bottom - ((box.bottom - box.top) * (stretch(y) - stretch(low))) / (stretch(high) - stretch(low));
  const svg = drawn("svg", { viewBox: `0 0 ${width} 118`, role: "img", "aria-label": chart.title });
  const line = (path, kind) => svg.append(drawn("path", { d: path, class: kind }));
  const label = (x, y, text, anchor) => svg.append(drawn("text", { x, y, "text-anchor": anchor }, text));

  const chances = [0, high / 9, high * 0.45, high * 0.9].map((value) => Number(value.toPrecision(1)));
  for (const y of (chart.chance ? chances : roundTicks(low, high, 4)).filter((tick) => tick <= high)) {
    line(`M${box.left} ${up(y)}H${box.right}`, "grid");
    label(box.left - 5, up(y) + 4, say(y), "end");
  }
  for (const x of roundTicks(first, last, width / 110)) {
    if (across(x) < box.right - 25) label(across(x), 114, dated ? dayOf(x) : short(x), "middle");
  }
  for (const [kind, places] of [["failure", panel.failures], ["renewal", panel.renewals]]) {
    for (const x of places) line(`M${across(x)} ${box.top}V${box.bottom}`, kind);
  }
  const breaks = (point) => panel.opens.includes(point) || chart.y[point - 1] === null;
  const points = chart.y.map((y, point) =>
    y === null ? "" : `${breaks(point) ? "M" : "L"}${across(panel.x[point])} ${up(y)}h0`,
  );
  line(points.join(""), "series");
  const ahead = (values) => values.map((y, point) => `${across(later[point])} ${up(y)}`);
  if (chart.fan) {
    line(`M${[...ahead(lower), ...ahead(upper).reverse()].join("L")}Z`, "fan");
    line(`M${ahead(middle).join("L")}`, "series ahead");
  }
  if (chart.limit !== null) line(`M${box.left} ${up(chart.limit)}H${box.right}`, "limit");
  const limit = chart.limit === null ? "" : ` (dashed: the ${chart.fan ? "limit" : "threshold"}, ${say(chart.limit)})`;
  return [element("h3", chart.title + limit), svg];
}

async function openPanel(row) {
  const { columns, panels, dated, timeUnit } = await fleetData();
  const panel = panels[row];
  const body = byId("panel-body");
  const isName = ({ key }) => key === "asset" || key === "component";
  const headings = table.tHead.rows[0].cells;
  const facts = columns.map((column, index) =>
    isName(column) || !column.texts[row] ? "" : `${headings[index].textContent}: ${column.texts[row]}. `,
  );
  const key = element("p", dated ? "" : `Against operating time in ${timeUnit}. `, "aside");
  key.append(
    element("span", `Solid upright lines are failures (${panel.failures.length}). `, "failure"),
    element("span", `Dotted ones are planned renewals (${panel.renewals.length}).`, "renewal"),
  );
  byId("panel-title").textContent = columns.filter(isName).map(({ texts }) => texts[row]).join(" ");
  body.replaceChildren(element("p", facts.join("")), key);
  if (!byId("panel").open) byId("panel").showModal();
  body.append(...panel.charts.flatMap((chart) => chartOf(chart, panel, dated, body.clientWidth)));
}

// The cost of a failure

function setUpCostControl(slider) {
  const alternatives = [...document.querySelectorAll(".alternative")];
  const show = () => {
    alternatives.forEach((section, index) => (section.hidden = index !== slider.valueAsNumber));
    slider.setAttribute("aria-valuetext", alternatives[slider.value].firstElementChild.textContent);
  };
  slider.value = alternatives.findIndex((section) => section.matches(".given"));
  slider.addEventListener("input", show);
  show();
}

if (byId("ratio")) setUpCostControl(byId("ratio"));
for (const control of document.querySelectorAll(".control, [data-needed]")) control.hidden = false;
for (const heading of table.tHead.rows[0].cells) asButton(heading, () => sortByColumn(heading));
document.querySelectorAll("[data-row]").forEach(linkToPanel);
for (const control of document.querySelectorAll("#search, [data-filter]")) {
  control.addEventListener("input", () => {
    view.shown = step;
    showTable();
  });
}
byId("more").addEventListener("click", () => {
  view.shown += step;
  showTable();
});
