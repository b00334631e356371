// The board's columns: what each shows, and how it sorts.

import { fixed, minute, priceTone, short, signed, turnover, yieldTone } from "./format.js";

const COLLATOR = new Intl.Collator(undefined, { numeric: true });

// A column sorts by the bond's field `key` unless it has a `value`. Its `cell` also takes a price's decimals.
export const COLUMNS = [
  { key: "name", title: "Bond", rises: true, value: (bond) => bond.name ?? bond.symbol, cell: (name) => ({ text: name }) },
  { key: "symbol", title: "Symbol", rises: true, cell: (symbol) => ({ text: symbol }) },
  { key: "bid", title: "Bid", value: (bond) => bond.bid?.price, cell: priceCell },
  { key: "ask", title: "Ask", value: (bond) => bond.ask?.price, cell: priceCell },
  { key: "price", title: "Last", hint: "The last main trade, grey when it is old, or else the mid, in italics", cell: priceCell },
  { key: "change", title: "Change", hint: "Of the price, in percent of face", cell: changeCell },
  { key: "yield_pct", title: "Yield", hint: "At the last price, in percent", cell: (pct) => ({ text: fixed(pct, 2) }) },
  { key: "change_bp", title: "Δ bp", hint: "The yield's change", cell: (bp) => ({ text: signed(bp, 1), tone: yieldTone(bp) }) },
  { key: "duration_years", title: "Duration", hint: "Macaulay, in years", rises: true, cell: (years) => ({ text: fixed(years, 2) }) },
  { key: "g_spread_bp", title: "G-spread", hint: "The yield over our curve, in bp", cell: (bp) => ({ text: signed(bp, 1) }) },
  { key: "l", title: "L", hint: "The book's liquidity ratio now", cell: (l) => ({ text: short(l) }) },
  { key: "lqx", title: "LQX", hint: "The liquidity score, were the day to close now", cell: (lqx) => ({ text: fixed(lqx, 0), share: (lqx ?? 0) / 100 }) },
  { key: "turnover", title: "Turnover", value: (bond) => bond.turnover_home, cell: (_, bond) => ({ text: turnover(bond) }) },
  { key: "last_trade", title: "Traded", hint: "The time of the last main trade", cell: (time) => ({ text: minute(time) }) },
].map((column) => ({ value: (bond) => bond[column.key], ...column }));

function priceCell(price, _, decimals) {
  return { text: fixed(price, decimals) };
}

function changeCell(change, _, decimals) {
  return { text: signed(change, decimals), tone: priceTone(change, decimals) };
}

// Money without a rate cannot be ranked with the rest, so it is in order only within its currency.
const byOwnTurnover = (a, b) => COLLATOR.compare(a.turnover_currency ?? "~", b.turnover_currency ?? "~");

// An absent value comes last in either direction, and the symbol breaks ties so that rows keep still.
export function sorted(bonds, { column, rises }) {
  const sign = rises ? 1 : -1;
  const compare = (a, b) => sign * (typeof a === "string" ? COLLATOR.compare(a, b) : a - b);
  const byAbsent = (a, b) => (column.key === "turnover" ? byOwnTurnover(a, b) || compare(a.turnover ?? 0, b.turnover ?? 0) : 0);
  return bonds.sort((a, b) => {
    const [left, right] = [column.value(a), column.value(b)];
    const order = (left == null) - (right == null) || (left == null ? byAbsent(a, b) : compare(left, right));
    return order || (a.symbol < b.symbol ? -1 : 1);
  });
}
