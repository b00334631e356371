// The key terms: each one's yield, its change since the open, and its path through the day.

import { Chart } from "./charts.js";
import { byId, element, write } from "./dom.js";
import { fixed, signed, term, unit, yieldTone } from "./format.js";
import { KEY_YEARS } from "./history.js";
import { drawSparkline, pointsOf } from "./paths.js";

// A path is at least this tall, in percent, so that a quiet day looks quiet.
const LEAST_SPAN = 0.04;

const tiles = KEY_YEARS.map((years) => {
  const [value, change, since] = [element("b"), element("output"), element("small")];
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.ariaHidden = "true";
  change.ariaLive = "off";
  byId("terms").append(element("div", [element("h3", term(years)), element("span", [change, since]), value, svg], "term"));
  return { years, value, change, since, chart: new Chart(svg) };
});

export function drawTerms({ board, history }) {
  for (const { years, value, change, since, chart } of tiles) {
    const now = board.curve.find((point) => point.years === years) ?? {};
    write(value, unit(fixed(now.yield_pct, 2), "%"));
    write(change, unit(signed(now.change_bp, 1), " bp"), yieldTone(now.change_bp));
    write(since, now.change_bp == null ? "" : " since open");
    const points = pointsOf(history.terms.get(years) ?? [], "yield_pct", board.time, now.yield_pct);
    drawSparkline(chart, points, { opening: now.opening_pct, leastSpan: LEAST_SPAN, format: (pct) => unit(fixed(pct, 3), "%") });
  }
}
