// A value through the day. A point is { time, value }.

import { at, circle, label, nearest, path, rules, scale } from "./charts.js";
import { minute, seconds } from "./format.js";

const TICKS_MIN = [1, 2, 5, 10, 15, 30, 60, 120, 240, 480, 1440];
// The least time that a chart spans, so that the day's first minutes do not look like all of it.
const LEAST_SPAN_S = 30 * 60;

// The history's points, and then the present value.
export function pointsOf(history, field, time, value) {
  const points = history.map((point) => ({ time: point.time, value: point[field] }));
  if (time && time > (points.at(-1)?.time ?? "")) points.push({ time, value });
  return points.map((point) => Object.assign(point, { s: seconds(point.time) }));
}

const valuesOf = (points) => points.map((point) => point.value).filter((value) => value != null);
const timeScale = (points, pixels) => scale([points[0].s, Math.max(points.at(-1).s, points[0].s + LEAST_SPAN_S)], pixels);

// A value holds until the next one, and an absent one leaves a gap. The shading reaches to `base`.
function steps(points, x, y, base) {
  const runs = [[]];
  for (const point of points) point.value == null ? runs.push([]) : runs.at(-1).push([x(point.s), y(point.value)]);
  const drawn = runs.filter((run) => run.length).map(([first, ...rest]) => ({
    start: first[0],
    outline: `M${at(...first)}${rest.map(([across, up]) => `H${across.toFixed(1)}V${up.toFixed(1)}`).join("")}h0.5`,
  }));
  const last = points.at(-1);
  return [
    path("area", base == null ? [] : drawn.map(({ start, outline }) => `${outline}V${y(base)}H${start}z`)),
    path("path", drawn.map(({ outline }) => outline)),
    path("path base", last.value == null ? [] : circle(x(last.s), y(last.value), 2)),
  ];
}

const finder = (points, x, format) => (across) => {
  const point = nearest(points, ({ s }) => Math.abs(x(s) - across));
  return { tip: `${format(point.value)}\nat ${minute(point.time)}` };
};

// A small path without axes, shaded to its opening value.
export function drawSparkline(chart, points, { opening, leastSpan, format }) {
  if (!valuesOf(points).length) return chart.drawAbsent("");
  chart.draw(({ width, height }) => {
    const x = timeScale(points, [3, width - 3]);
    const y = scale(valuesOf([...points, { value: opening }]), [height - 3, 3], { leastSpan });
    const zero = path("zero", opening == null ? [] : `M0,${y(opening)}H${width}`);
    return { nodes: [zero, ...steps(points, x, y, opening)], find: finder(points, x, format) };
  });
}

function timeLabels(points, x, width, y) {
  const [first, last] = [points[0].s, Math.max(points.at(-1).s, points[0].s + LEAST_SPAN_S)];
  const step = 60 * (TICKS_MIN.find((minutes) => (last - first) / (60 * minutes) < width / 60) ?? TICKS_MIN.at(-1));
  const ticks = Array.from({ length: Math.floor(last / step) - Math.ceil(first / step) + 1 }, (_, index) => (Math.ceil(first / step) + index) * step);
  return ticks.map((tick) => label(x(tick), y, minute(new Date(1000 * tick).toISOString())));
}

// With a `base`, the scale includes it and the path is shaded down to it.
export function drawPath(chart, points, { title, absent, base, leastSpan, tick, format }) {
  if (!valuesOf(points).length) return chart.drawAbsent(absent);
  chart.draw(({ width, height }) => {
    const across = [46, width - 16];
    const x = timeScale(points, across);
    const values = base == null ? valuesOf(points) : [base, base + leastSpan, ...valuesOf(points)];
    const y = scale(values, [height - 18, 25], { leastSpan, steps: height > 110 ? 4 : 3 });
    const axes = [...rules(y, across, tick), ...timeLabels(points, x, width, height - 5), label(10, 14, title, "start name")];
    return { nodes: [...axes, ...steps(points, x, y, base)], find: finder(points, x, format) };
  });
}
