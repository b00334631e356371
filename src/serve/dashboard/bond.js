// The chosen bond: its figures, its book, its yield and L through the day, and its trades.

import { Chart } from "./charts.js";
import { announce, byId, element, fillRows, write } from "./dom.js";
import { clock, fixed, minute, priceDecimals, priceTone, short, signed, turnover, unit, whole } from "./format.js";
import { drawPath, pointsOf } from "./paths.js";

const LEVELS = 8;
const [yieldChart, lChart] = ["yield-path", "l-path"].map((id) => new Chart(byId(id)));

const FACTS = Object.entries({
  "Yield": (bond) => unit(fixed(bond.yield_pct, 3), "%"),
  "G-spread": (bond) => unit(signed(bond.g_spread_bp, 1), " bp"),
  "Duration": (bond) => unit(fixed(bond.duration_years, 2), " y"),
  "Maturity": (bond) => unit(fixed(bond.maturity_years, 2), " y"),
  "L / highest": (bond) => `${short(bond.l)} / ${short(bond.l_max)}`,
  "LQX": (bond) => fixed(bond.lqx, 0),
  "Turnover": turnover,
  "Trades": (bond) => whole(bond.trades),
}).map(([name, text]) => {
  const node = element("dd");
  byId("facts").append(element("div", [element("dt", name), node]));
  return { node, text };
});

function drawFigures(market, bond) {
  const [isStale, decimals] = [market.isStale(bond.last_event), priceDecimals([bond.price])];
  write(byId("chosen"), bond.name ?? market.chosen ?? "No bond yet");
  write(byId("chosen-symbol"), bond.name ? bond.symbol : "");
  announce(byId("bond-stale"), isStale && `Stale since ${minute(bond.last_event)}`);
  byId("bond").classList.toggle("stale", isStale);
  write(byId("price"), fixed(bond.price, decimals));
  const changes = [bond.change != null && signed(bond.change, decimals), bond.change_bp != null && `(${signed(bond.change_bp, 1)} bp)`];
  write(byId("change"), changes.filter(Boolean).join(" "), priceTone(bond.change, decimals));
  write(byId("price-source"), { trade: `Traded ${clock(bond.last_trade)}`, mid: "Mid; no trade today" }[bond.price_source] ?? "");
  for (const { node, text } of FACTS) write(node, text(bond));
}

function bookNote({ book, chosen, bonds }) {
  if (!book) return chosen === null || bonds.has(chosen) ? "" : "This bond has had no event today.";
  if (!book.sound) return "This book is crossed, in an auction or in doubt.";
  const levels = [...book.bids, ...book.asks];
  if (!levels.length) return "The book is empty.";
  return levels.every((level) => level.qty == null) ? "This feed gives the best quotes only, without sizes." : "";
}

function drawBook(market) {
  const { bids = [], asks = [], sound = true } = market.book ?? {};
  const levels = [bids, asks].flatMap((side) => side.slice(0, LEVELS));
  const [largest, decimals] = [Math.max(1, ...levels.map((level) => level.qty)), priceDecimals(levels.map((level) => level.price))];
  const cells = (level, className) => level
    ? [{ text: whole(level.qty), share: level.qty / largest }, { text: fixed(level.yield_pct, 3) }, { text: fixed(level.price, decimals), className }]
    : Array(3).fill({ text: "" });
  const length = Math.min(LEVELS, Math.max(bids.length, asks.length));
  fillRows(byId("ladder").tBodies[0], Array.from({ length }, (_, depth) => [...cells(bids[depth], "up"), ...cells(asks[depth], "down").reverse()]));
  byId("book").classList.toggle("unsound", !sound);
  write(byId("book-note"), bookNote(market));
}

function drawTrades(trades) {
  const decimals = priceDecimals(trades.map((trade) => trade.price));
  const row = ({ time, price, qty, mode }) => [clock(time), fixed(price, decimals), whole(qty), mode].map((text) => ({ text }));
  fillRows(byId("trades").tBodies[0], trades.map(row).reverse());
}

export function drawBond(market) {
  const [bond, { path, trades }] = [market.bonds.get(market.chosen) ?? {}, market.history.bond];
  drawFigures(market, bond);
  drawBook(market);
  drawTrades(trades);
  const points = (field) => pointsOf(path, field, market.board.time, bond[field]);
  const pct = (value) => unit(fixed(value, 3), "%");
  drawPath(yieldChart, points("yield_pct"), { title: "Yield, %", absent: "There is no yield to show.", leastSpan: 0.04, tick: fixed, format: pct });
  drawPath(lChart, points("l"), { title: "L", absent: "L needs order sizes and yields.", base: 0, leastSpan: 1, tick: short, format: whole });
}
