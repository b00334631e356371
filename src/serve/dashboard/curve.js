// The curve now, at the open and as published, with the bonds around it and the distances below.

import { Chart, at, circle, label, line, nearest, path, rules, scale } from "./charts.js";
import { announce, byId } from "./dom.js";
import { clock, fixed, minute, signed, term, unit } from "./format.js";

const [LEAST_YEARS, MOST_YEARS] = [10, 30];
const REACH_PX = 12;
// More bonds than this are drawn faintly, and only those of the base have their quotes.
const CROWD = 200;

export const curveChart = new Chart(byId("curve"));

// A few distressed bonds must not flatten the curve, so yields far from the rest are left off the scale.
function usualYields(bonds) {
  const yields = bonds.map((bond) => bond.yield_pct).sort((a, b) => a - b);
  const [low, high] = [0.25, 0.75].map((share) => yields[Math.round(share * (yields.length - 1))]);
  const reach = 3 * Math.max(high - low, 0.5);
  return yields.filter((pct) => low - reach <= pct && pct <= high + reach);
}

const lineOf = (terms, field, x, y) => line(terms.filter((point) => point[field] != null).map((point) => [x(point.years), y(point[field])]));

// Each side is a hairline at its own yield, so the gap between them is the spread, to scale.
function quotes({ bond, x }, y) {
  const sides = [bond.bid?.yield_pct, bond.ask?.yield_pct].filter((pct) => pct != null);
  const stem = sides.length === 2 ? `M${at(x, y(sides[0]))}L${at(x, y(sides[1]))}` : "";
  return sides.filter(y.covers).map((pct) => `M${at(x - 5, y(pct))}h10`).join("") + stem;
}

function drawMarks(marks, y, market) {
  const isCrowd = marks.length > CROWD;
  const kind = ({ bond, isBeyond }) => (isBeyond ? "beyond" : market.isStale(bond.last_event) ? "quiet" : bond.in_base ? "base" : "other");
  const shapes = { other: [], quiet: [], beyond: [], base: [] };
  for (const mark of marks) {
    const cross = `M${at(mark.x - 2.5, mark.y - 2.5)}l5,5m0,-5l-5,5`;
    shapes[kind(mark)].push(mark.isBeyond ? cross : circle(mark.x, mark.y, isCrowd && !mark.bond.in_base ? 1.4 : 2.3));
  }
  const quoted = marks.filter((mark) => !mark.isBeyond && (!isCrowd || mark.bond.in_base));
  return [
    path("quotes", quoted.map((mark) => quotes(mark, y))),
    ...Object.entries(shapes).map(([name, steps]) => path(isCrowd && name !== "base" ? `${name} crowd` : name, steps)),
  ];
}

function drawChosen({ bond, x, y }, width) {
  const [across, side] = x > width / 2 ? [x - 8, "end"] : [x + 8, "start"];
  return [path("ring", circle(x, y, 6)), label(across, y < 40 ? y + 20 : y - 11, bond.name ?? bond.symbol, `name ${side}`)];
}

function drawDistances(terms, x, across, pixels) {
  const named = { change_bp: "the open (shaded)", over_published_bp: "the exchange's (dashed)" };
  const fields = Object.keys(named).filter((field) => terms[0][field] != null);
  const values = [0, ...fields.flatMap((field) => terms.map((point) => point[field]))];
  const y = scale(values, pixels, { leastSpan: 2 });
  // The strip is too low for round ticks, so it names its extremes.
  const extremes = [Math.min(...values), Math.max(...values)].filter((bp) => Math.abs(y(bp) - y(0)) > 10);
  Object.assign(y, { ticks: [0, ...extremes], decimals: 1 });
  const change = lineOf(terms, "change_bp", x, y);
  return [
    ...rules(y, across, signed),
    path("area", change && `${change}V${y(0)}H${x(terms[0].years)}z`),
    path("zero", `M${across[0]},${y(0)}H${across[1]}`),
    path("path", change),
    path("published", lineOf(terms, "over_published_bp", x, y)),
    label(across[0], pixels[1] - 6, `Ours less ${fields.map((field) => named[field]).join(" and ")}, bp`, "start"),
  ];
}

function bondTip({ bond, isBeyond }, market) {
  const pct = (value) => unit(fixed(value, 3), "%");
  return [
    bond.name ?? bond.symbol,
    bond.name && bond.symbol,
    `${bond.price_source === "mid" ? "Mid" : "Last"} ${pct(bond.yield_pct)}, G-spread ${unit(signed(bond.g_spread_bp, 1), " bp")}`,
    `Bid ${pct(bond.bid?.yield_pct)}, ask ${pct(bond.ask?.yield_pct)}`,
    `Duration ${fixed(bond.duration_years, 2)}, maturity ${fixed(bond.maturity_years, 2)} years`,
    market.isStale(bond.last_event) && `Stale since ${minute(bond.last_event)}`,
    isBeyond && "It is off the scale.",
  ].filter(Boolean).join("\n");
}

function termTip(point) {
  const other = (name, pct, bp) => pct != null && `${name} ${fixed(pct, 3)}%, ours ${signed(bp, 1)} bp`;
  return [
    `${term(point.years)} ${fixed(point.yield_pct, 3)}%`,
    other("Open", point.opening_pct, point.change_bp),
    other("Exchange", point.published_pct, point.over_published_bp),
  ].filter(Boolean).join("\n");
}

function plot({ width, height }, market, bonds, axis) {
  const mostYears = Math.min(Math.ceil(Math.max(LEAST_YEARS, ...bonds.map((bond) => bond[axis]))), MOST_YEARS);
  const lastTerm = market.board.curve.find((point) => point.years >= mostYears)?.years ?? mostYears;
  const terms = market.board.curve.filter((point) => point.years <= lastTerm);
  const hasDistances = (terms[0]?.change_bp ?? terms[0]?.over_published_bp) != null;
  const [across, floor] = [[44, width - 16], height - (hasDistances ? 92 : 22)];
  const x = scale([0, lastTerm], across, { steps: width > 600 ? 16 : 6 });
  const lines = { opening: "opening_pct", ours: "yield_pct", published: "published_pct" };
  const onLines = terms.flatMap((point) => Object.values(lines).map((field) => point[field] ?? point.yield_pct));
  const ofChosen = bonds.filter((bond) => bond.symbol === market.chosen).map((bond) => bond.yield_pct);
  const y = scale([...onLines, ...usualYields(bonds), ...ofChosen], [floor, 6], { steps: floor / 30, leastSpan: 0.2, margin: 0.05 });
  const marks = bonds.map((bond) => ({ bond, x: x(bond[axis]), y: y(bond.yield_pct), isBeyond: !x.covers(bond[axis]) || !y.covers(bond.yield_pct) }));
  const [chosen, beyond] = [marks.find((mark) => mark.bond.symbol === market.chosen), marks.filter((mark) => mark.isBeyond).length];
  const nodes = [
    ...rules(y, across, (pct, decimals) => `${fixed(pct, decimals)}%`),
    ...x.ticks.map((years) => label(x(years), height - 6, years ? `${years}Y` : "0")),
    ...(hasDistances ? drawDistances(terms, x, across, [height - 24, floor + 24]) : []),
    ...Object.entries(lines).map(([name, field]) => path(name, lineOf(terms, field, x, y))),
    ...drawMarks(marks, y, market),
    ...(chosen ? drawChosen(chosen, width) : []),
    label(across[1], floor - 8, beyond ? `× ${beyond} off the scale` : "", "end"),
  ];
  const find = (left, top) => {
    const distance = (mark) => Math.hypot(mark.x - left, mark.y - top);
    const [mark, point] = [nearest(marks, distance), nearest(terms, ({ years }) => Math.abs(x(years) - left))];
    return mark && distance(mark) < REACH_PX ? { tip: bondTip(mark, market), symbol: mark.bond.symbol } : point && { tip: termTip(point) };
  };
  return { nodes, find };
}

function drawLegend(market) {
  const [{ board }, published] = [market, market.status?.published];
  const [first] = board.curve;
  announce(byId("opening-key"), first?.opening_pct != null && (board.first_curve_time ? `Open (first fit, ${minute(board.first_curve_time)})` : "Open"));
  const distance = published?.distance_bp == null ? "" : `, ${fixed(published.distance_bp, 1)} bp from ours`;
  announce(byId("published-key"), first?.published_pct != null && `Exchange at ${clock(published?.time)}${distance}`);
  const isStale = market.isStale(board.curve_time);
  const alone = market.status?.open_day && published?.alone_since && `No exchange curve since ${minute(published.alone_since)}`;
  announce(byId("curve-stale"), isStale ? `Stale: unchanged since ${minute(board.curve_time)}` : alone);
  document.body.classList.toggle("stale-curve", isStale);
}

export function drawCurve(market, listed) {
  drawLegend(market);
  // The axis is the field of a bond that places it along the curve.
  const [scope, axis] = ["scope", "axis"].map((id) => byId(id).querySelector(":checked").value);
  const placed = listed.filter((bond) => bond.comparable && bond.yield_pct != null && bond[axis] != null);
  const isBaseOnly = scope === "base" && placed.some((bond) => bond.in_base);
  const bonds = placed.filter((bond) => !isBaseOnly || bond.in_base || bond.symbol === market.chosen);
  if (bonds.length || market.board.curve.length) curveChart.draw((size) => plot(size, market, bonds, axis));
  else curveChart.drawAbsent("There is no curve yet.");
}
