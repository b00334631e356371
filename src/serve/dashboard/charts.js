// Yields against years, in SVG.

const MARGIN = { left: 40, right: 12, top: 10, bottom: 24 };
// The tip is the yield, and a bid's is the higher.
const TRIANGLES = { bid: "M0,0 l4.5,-8 h-9 z", ask: "M0,0 l4.5,8 h-9 z" };

function shape(tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(text ?? "");
  return node;
}

// Round steps that cover the values.
function axis(values, steps) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const rough = Math.max(most - least, 0.1) / steps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(least / step);
  const count = Math.max(Math.ceil(most / step) - first, 1);
  const ticks = Array.from({ length: count + 1 }, (_, at) => Number(((first + at) * step).toPrecision(10)));
  return { ticks, share: (value) => (value - ticks[0]) / (count * step) };
}

// The yield at a term, from the exchange's 13 parameters.
function yieldPct({ B1, B2, B3, T1, ...humps }, years) {
  const decay = Math.exp(-years / T1);
  let rateBp = B1 + ((B2 + B3) * (1 - decay) * T1) / years - B3 * decay;
  for (let at = 1, centre = 0, width = 0.6; at <= 9; at += 1, centre += width, width *= 1.6) {
    rateBp += humps[`G${at}`] * Math.exp(-(((years - centre) / width) ** 2));
  }
  return 100 * Math.expm1(rateBp / 10000);
}

// A mark is { years, yieldPct, kind, symbol, title }, and a dot also has a radius.
export function plot(svg, { params, marks, leastYears, empty }) {
  const { width, height } = svg.getBoundingClientRect();
  if (!params && !marks.length) {
    return svg.replaceChildren(shape("text", { class: "absent", x: width / 2, y: height / 2 }, empty));
  }
  const across = axis([0, leastYears, ...marks.map((mark) => mark.years)], width > 600 ? 10 : 5);
  const terms = params ? Array.from({ length: 120 }, (_, at) => ((at + 1) * across.ticks.at(-1)) / 120) : [];
  const line = terms.map((years) => ({ years, yieldPct: yieldPct(params, years) }));
  const up = axis([...line, ...marks].map((point) => point.yieldPct), 7);
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (years) => MARGIN.left + across.share(years) * (right - MARGIN.left);
  const y = (pct) => floor - up.share(pct) * (floor - MARGIN.top);

  const grid = shape("g", { class: "grid" });
  for (const pct of up.ticks) {
    grid.append(shape("line", { x1: MARGIN.left, x2: right, y1: y(pct), y2: y(pct) }));
    grid.append(shape("text", { class: "y", x: MARGIN.left - 6, y: y(pct) + 4 }, pct));
  }
  grid.append(...across.ticks.map((years) => shape("text", { x: x(years), y: height - 6 }, years)));
  const points = line.map((point) => `${x(point.years)},${y(point.yieldPct)}`).join(" ");
  const drawn = marks.map(({ years, yieldPct, kind, symbol, title, radius }) => {
    const common = { class: kind, "data-symbol": symbol, transform: `translate(${x(years)} ${y(yieldPct)})` };
    const node = radius ? shape("circle", { ...common, r: radius }) : shape("path", { ...common, d: TRIANGLES[kind] });
    node.append(shape("title", {}, title));
    return node;
  });
  svg.replaceChildren(grid, shape("polyline", { class: "closing", points }), ...drawn);
}
