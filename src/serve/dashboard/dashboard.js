// The page. Whatever comes from a feed goes in as text, never as markup.

import { plot } from "./charts.js";
import { Feed } from "./feed.js";

const DRAW_MS = 250;
const TILE_YEARS = [0.25, 1, 3, 5, 10, 15];
const LADDER_LEVELS = 8;
const BOARD_ROWS = 200;

const state = { status: null, rate: null, curve: null, scores: new Map(), bonds: new Map(), book: null, chosen: null };
const byId = (id) => document.getElementById(id);
let isDrawDue = false;

function element(tag, children, className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...[children].flat());
  return node;
}

const fixed = (value, decimals) => value?.toFixed(decimals) ?? "–";
const wholeFormat = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const whole = (value) => (value == null ? "–" : wholeFormat.format(value));
const millis = (micros) => (micros == null ? "–" : `${(micros / 1000).toFixed(micros < 10000 ? 2 : 0)} ms`);
const span = (seconds) => (seconds < 120 ? `${whole(seconds)} s` : `${whole(seconds / 60)} min`);
const tile = ([label, value]) => element("div", [element("dt", label), element("dd", value)]);
const midYield = ({ bid, ask }) => (bid?.yield_pct != null && ask?.yield_pct != null ? (bid.yield_pct + ask.yield_pct) / 2 : null);
const lqx = (bond) => state.scores.get(bond.symbol);

function filled(node, share) {
  node.style.setProperty("--fill", `${100 * share}%`);
  return node;
}

function setState(name, text) {
  document.body.dataset.state = name;
  byId("state").textContent = text;
}

function commonestFault({ refused }) {
  const [[fault] = ["unknown_bond"]] = Object.entries(refused).sort(([, a], [, b]) => b - a);
  return fault.replaceAll("_", " ");
}

function drawStatus(status) {
  if (status.refusing) setState("refusing", `Refusing events: ${commonestFault(status.refusing)}`);
  else if (status.stale) setState("stale", `Stale: no event for ${span(status.silence_s)}`);
  else if (status.open_day) setState("live", "Live");
  else setState("closed", status.last_closed ? `Closed ${status.last_closed}` : "Waiting for a feed");
  byId("simulated").hidden = !status.simulated;
  const delay = Math.max(0, ...status.sources.map((source) => source.delayed_s ?? 0));
  byId("delayed").hidden = !delay;
  if (delay) byId("delayed").replaceChildren(element("b", "DELAYED"), `The board's turnover and quotes are delayed by ${span(delay)}.`);
  if (status.time) byId("clock").textContent = status.time.slice(0, 19).replace("T", " ");
  const meters = [
    ["Events today", whole(status.events_read)],
    ["Events/s", whole(state.rate)],
    ["Refused", whole(status.events_refused)],
    ["Latency p50", millis(status.latency_us?.p50)],
    ["Latency p99", millis(status.latency_us?.p99)],
    ["Last event", status.silence_s == null ? "–" : `${span(status.silence_s)} ago`],
  ];
  byId("meters").replaceChildren(...meters.map(tile));
  const counted = (counts) => Object.entries(counts).map(([what, count]) => `${what.replaceAll("_", " ")} ${whole(count)}`);
  const line = (word, className, parts) => element("li", [element("b", word, className), parts.filter(Boolean).join(" · ")]);
  const sources = status.sources.map((source) => line(source.state, source.state, [source.name, source.detail, ...counted(source.counts)]));
  const problems = counted(status.problems);
  byId("sources").replaceChildren(...sources, line("problems", problems.length ? "down" : "", problems.length ? problems : ["none"]));
}

function drawCurve(bonds) {
  const yields = state.curve?.yields.filter(({ years }) => TILE_YEARS.includes(years)) ?? [];
  const label = (years) => (years < 1 ? `${12 * years} months` : `${years} year${years > 1 ? "s" : ""}`);
  byId("yields").replaceChildren(...yields.map((point) => tile([label(point.years), `${fixed(point.yield_pct, 2)}%`])));
  const marks = bonds.filter((bond) => bond.in_base).flatMap((bond) =>
    ["bid", "ask"].filter((kind) => bond[kind]?.yield_pct != null).map((kind) => {
      const { price, yield_pct: yieldPct } = bond[kind];
      const title = `${bond.symbol} ${kind} ${price}, ${fixed(yieldPct, 2)}%`;
      return { years: bond.duration_years, yieldPct, kind, symbol: bond.symbol, title };
    }));
  plot(byId("curve"), { params: state.curve?.params, marks, leastYears: 10, empty: "No curve yet" });
}

function drawMap(bonds) {
  const least = byId("least").valueAsNumber;
  const quoted = bonds.filter((bond) => midYield(bond) != null);
  const marks = quoted.filter((bond) => (lqx(bond) ?? 0) >= least).map((bond) => ({
    years: bond.duration_years,
    yieldPct: midYield(bond),
    kind: bond.symbol === state.chosen ? "dot chosen" : "dot",
    radius: 2.5 + (lqx(bond) ?? 0) / 20,
    symbol: bond.symbol,
    title: `${bond.name ?? bond.symbol}: ${fixed(midYield(bond), 2)}%, LQX ${fixed(lqx(bond), 0)}`,
  }));
  byId("shown").textContent = `${least}: ${marks.length} of ${quoted.length} bonds`;
  plot(byId("map"), { params: state.curve?.params, marks, leastYears: 1, empty: "No bond is quoted yet" });
}

function drawLadder() {
  const { bids = [], asks = [], sound = true } = state.book ?? {};
  const [buys, sells] = [bids, asks].map((levels) => levels.slice(0, LADDER_LEVELS));
  const largest = Math.max(1, ...[...buys, ...sells].map((level) => level.qty ?? 0));
  const row = (side) => (level) => {
    const sizes = [filled(element("td", whole(level.qty), "size"), level.qty / largest), element("td", "")];
    const [first, last] = side === "buy" ? sizes : sizes.reverse();
    return element("tr", [first, element("td", fixed(level.price, 3)), element("td", fixed(level.yield_pct, 4)), last], side);
  };
  byId("ladder").tBodies[0].replaceChildren(...sells.reverse().map(row("sell")), ...buys.map(row("buy")));
  byId("chosen").textContent = state.chosen ?? "";
  byId("ladder-note").textContent = sound ? "Choose a bond on the map or the board." : "This book cannot be trusted now.";
}

function boardRow(bond) {
  const spreadBp = midYield(bond) == null ? null : 100 * (bond.bid.yield_pct - bond.ask.yield_pct);
  const score = [fixed(lqx(bond), 0), filled(element("span", "", "bar"), (lqx(bond) ?? 0) / 100)];
  const prices = [bond.bid, bond.ask].map((level) => fixed(level?.price, 3));
  const turnover = [whole(bond.turnover), bond.turnover ? bond.turnover_currency : ""].join(" ").trim();
  const cells = [score, whole(bond.l), whole(bond.l_max), ...prices, fixed(spreadBp, 2), turnover, whole(bond.trades)];
  const name = element("th", [element("button", bond.symbol), element("small", bond.name ?? "")]);
  const row = element("tr", [name, ...cells.map((cell) => element("td", cell))], bond.symbol === state.chosen ? "chosen" : "");
  row.dataset.symbol = bond.symbol;
  return row;
}

function drawBoard(ranked) {
  const body = byId("board").tBodies[0];
  const focused = document.activeElement?.closest("#board tr")?.dataset.symbol;
  body.replaceChildren(...ranked.slice(0, BOARD_ROWS).map(boardRow));
  [...body.rows].find((row) => row.dataset.symbol === focused)?.querySelector("button").focus({ preventScroll: true });
  byId("board-note").textContent = ranked.length > BOARD_ROWS ? `The first ${BOARD_ROWS} of ${ranked.length} bonds.` : "";
}

// Bonds without a rate follow the others that traded, and are in order only within each currency.
function byTurnover(a, b) {
  const byCurrency = (a.turnover_currency ?? "").localeCompare(b.turnover_currency ?? "");
  const rank = (bond) => bond.turnover_home ?? (bond.turnover ? 0.001 : -1);
  return rank(b) - rank(a) || byCurrency || b.turnover - a.turnover;
}

function draw() {
  isDrawDue = false;
  const ranked = [...state.bonds.values()].sort((a, b) => (lqx(b) ?? -1) - (lqx(a) ?? -1) || byTurnover(a, b));
  if (!state.chosen && ranked.length) choose(ranked[0].symbol);
  const comparable = ranked.filter((bond) => bond.comparable);
  drawCurve(comparable);
  drawMap(comparable);
  drawLadder();
  drawBoard(ranked);
}

function drawSoon() {
  if (!isDrawDue) setTimeout(draw, DRAW_MS);
  isDrawDue = true;
}

function choose(symbol) {
  Object.assign(state, { chosen: symbol, book: null });
  feed.subscribe("book", { symbols: [symbol] });
}

const take = {
  status(status) {
    const [before, at] = [state.status, performance.now()];
    const events = status.events_read - before?.events_read;
    state.rate = events >= 0 && at - before.at > 500 ? (1000 * events) / (at - before.at) : state.rate;
    state.status = { ...status, at };
    byId("login").hidden = true;
    drawStatus(status);
  },
  curve: (curve) => (state.curve = curve),
  scores: (scores) => (state.scores = new Map(Object.entries(scores ?? {}))),
  book: (books) => (state.book = books.find((book) => book.symbol === state.chosen)),
  liquidity(bonds, isSnapshot) {
    if (isSnapshot) state.bonds.clear();
    for (const bond of bonds) state.bonds.set(bond.symbol, bond);
  },
};

const feed = new Feed({
  onMessage({ type, topic, data }) {
    take[topic]?.(data, type === "snapshot");
    if (topic !== "status") drawSoon();
  },
  onLost: () => setState("offline", "Offline: reconnecting"),
  onRefused: () => (byId("login").hidden = false),
});
for (const topic of ["status", "curve", "scores", "liquidity"]) feed.subscribe(topic, { interval_ms: DRAW_MS });

// What was pressed may be drawn anew before it is let go, so a click would be lost.
for (const kind of ["pointerdown", "click"]) {
  document.addEventListener(kind, ({ target }) => {
    const symbol = target.closest("[data-symbol]")?.dataset.symbol;
    if (symbol && symbol !== state.chosen) choose(symbol);
  });
}
byId("least").addEventListener("input", draw);
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  feed.token = new FormData(event.target).get("token");
});
addEventListener("resize", drawSoon);
