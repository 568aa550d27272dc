"use strict";
// Every page works without this script, but for its charts.

const SECONDS_BETWEEN_POLLS = 5;
const TYPING_PAUSE_MS = 250;

async function draw(box) {
  const { data, layout, link } = JSON.parse(box.querySelector("script").textContent);
  await Plotly.newPlot(box, data, layout, { displayModeBar: false, responsive: true });
  new ResizeObserver(() => Plotly.Plots.resize(box)).observe(box);
  box.on("plotly_treemapclick", ({ points: [tile] }) => {
    if (tile.customdata) location.assign(tile.customdata);
    return !tile.customdata;
  });
  if (!link) return;
  box.on("plotly_click", ({ points: [point] }) => {
    const url = new URL(link, location);
    url.searchParams.set("date", point.x);
    location.assign(url);
  });
}

// Sorting, searching and paging replace one table, and leave the charts and the scroll position alone.
async function swap(grid, query) {
  const address = new URL(location);
  for (const key of ["find", "sort", "page"].map((part) => `${grid.id}.${part}`)) {
    if (query.get(key)) address.searchParams.set(key, query.get(key));
    else address.searchParams.delete(key);
  }
  const url = new URL(address);
  url.searchParams.set("table", grid.id);
  const asked = (grid.asked = Symbol());
  grid.setAttribute("aria-busy", "true");
  const response = await fetch(url).catch(() => null);
  const html = response?.ok && (await response.text());
  if (asked !== grid.asked) return;
  // Rows from a later position must not stand beside figures from an earlier one.
  if (!html || response.headers.get("Ledger-Position") !== document.body.dataset.position) {
    return location.assign(address);
  }
  const fresh = new DOMParser().parseFromString(html, "text/html");
  const focused = grid.contains(document.activeElement) && document.activeElement.dataset.swap;
  for (const part of grid.querySelectorAll("[data-part]")) {
    part.replaceWith(fresh.querySelector(`[data-part="${part.dataset.part}"]`));
  }
  grid.removeAttribute("aria-busy");
  history.replaceState(null, "", address);
  if (focused) (grid.querySelector(`[data-swap="${focused}"]`) ?? grid.querySelector("footer a"))?.focus();
}

function search(input) {
  const grid = input.closest(".grid");
  const query = new URLSearchParams(location.search);
  query.set(input.name, input.value);
  query.delete(`${grid.id}.page`);
  swap(grid, query);
}

async function lookForNews() {
  const news = document.getElementById("news");
  const head = await fetch("/head").then((response) => response.json()).catch(() => ({}));
  const count = head.position - document.body.dataset.position;
  news.hidden = count === 0;
  news.firstElementChild.textContent =
    count > 0 ? `${count.toLocaleString("en")} new event${count > 1 ? "s" : ""} since this page was drawn.`
    : count < 0 ? "The ledger has been replaced."
    : "The ledger cannot be reached, so this page may be out of date.";
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-swap]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  swap(link.closest(".grid"), new URL(link.href).searchParams);
});

document.addEventListener("input", ({ target }) => {
  if (target.type !== "search") return;
  clearTimeout(target.pause);
  target.pause = setTimeout(search, TYPING_PAUSE_MS, target);
});

document.addEventListener("submit", (event) => {
  const input = event.target.querySelector("[type=search]");
  if (!input) return;
  event.preventDefault();
  search(input);
});

document.addEventListener("keydown", (event) => {
  const { key, target, ctrlKey, metaKey, altKey } = event;
  if (target.matches("input, select, textarea")) {
    if (key === "Enter" && (ctrlKey || metaKey)) target.form.requestSubmit();
    if (key === "Escape" && !event.isComposing) target.blur();
    return;
  }
  if (ctrlKey || metaKey || altKey) return;
  const wanted =
    key === "/"
      ? (document.querySelector("#weights [type=search]") ?? document.querySelector("[type=search]"))
      : document.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (!wanted) return;
  event.preventDefault();
  if (wanted.matches("a")) wanted.click();
  else {
    wanted.focus();
    wanted.select();
  }
});

document.querySelector("[name=variant]").addEventListener("change", ({ target }) => target.form.requestSubmit());
document.querySelectorAll(".chart").forEach(draw);
if ("live" in document.body.dataset) {
  setInterval(() => document.hidden || lookForNews(), SECONDS_BETWEEN_POLLS * 1000);
}
