// What the charts share: scales, shapes in SVG, and the tip under the pointer.

import { byId } from "./dom.js";

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

export const path = (className, steps) => shape("path", { class: className, d: [steps].flat().join("") });
export const label = (x, y, text, className = "") => shape("text", { x, y, class: className }, text);
export const at = (x, y) => `${x.toFixed(2)},${y.toFixed(2)}`;
export const line = (points) => points.map(([x, y], index) => (index ? "L" : "M") + at(x, y)).join("");
export const circle = (x, y, r) => `M${at(x - r, y)}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;

// Maps the values' range, widened to `leastSpan`, onto the pixels from `start` to `end`. It has about
// `steps` round ticks, and puts a value that is out of range at its edge.
export function scale(values, [start, end], { steps = 4, leastSpan = 0, margin = 0 } = {}) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = Math.max(leastSpan - (most - least), 0) / 2 + margin * (most - least);
  const [low, high] = [least - room, most + room];
  const rough = (high - low) / steps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  const place = (value) => start + Math.min(Math.max((value - low) / (high - low), 0), 1) * (end - start);
  const covers = (value) => low <= value && value <= high;
  return Object.assign(place, { ticks, covers, decimals: Math.max(0, -Math.floor(Math.log10(step))) });
}

// A rule across the chart at each tick of `y`, with its value on the left.
export function rules(y, [left, right], format) {
  const labels = y.ticks.map((tick) => label(left - 5, y(tick) + 3.5, format(tick, y.decimals), "end"));
  return [path("grid", y.ticks.map((tick) => `M${left},${y(tick)}H${right}`)), ...labels];
}

export const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best), items[0]);

export class Chart {
  #find;
  #pointer = null;

  constructor(svg) {
    this.svg = svg;
    svg.addEventListener("pointermove", (event) => this.#point(event));
    svg.addEventListener("pointerdown", (event) => this.#point(event));
    // A finger leaves as soon as it is lifted, so its tip stays until the next touch.
    svg.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && this.#point(null));
    for (const kind of ["pointerdown", "scroll"]) addEventListener(kind, () => this.#pointer && this.#point(null), true);
  }

  // `plot` takes the size, and gives { nodes, find }. `find` takes a place, and gives { tip, symbol }.
  draw(plot) {
    const { nodes, find } = plot(this.svg.getBoundingClientRect());
    this.svg.replaceChildren(...nodes);
    this.#find = find;
    if (this.#pointer) this.#point(this.#pointer);
  }

  drawAbsent(text) {
    this.draw(({ width, height }) => ({ nodes: [label(width / 2, height / 2 + 4, text, "absent")] }));
  }

  found({ clientX, clientY }) {
    const { left, top } = this.svg.getBoundingClientRect();
    return this.#find?.(clientX - left, clientY - top);
  }

  #point(pointer) {
    const [tip, found] = [byId("tip"), pointer && this.found(pointer)];
    this.#pointer = pointer;
    this.svg.classList.toggle("pointing", found?.symbol != null);
    tip.hidden = !found;
    if (!found) return;
    tip.textContent = found.tip;
    const beside = (place, size, room) => `${Math.max(0, place + 14 + size > room ? place - 14 - size : place + 14)}px`;
    tip.style.left = beside(pointer.clientX, tip.offsetWidth, innerWidth);
    tip.style.top = beside(pointer.clientY, tip.offsetHeight, innerHeight);
  }
}
