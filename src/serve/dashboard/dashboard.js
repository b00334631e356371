// The page: it draws each panel from the market, at most once in a while however fast that changes.

import { Board } from "./board.js";
import { drawBond } from "./bond.js";
import { curveChart, drawCurve } from "./curve.js";
import { byId } from "./dom.js";
import { Market } from "./market.js";
import { drawStatus } from "./status.js";
import { drawTerms } from "./terms.js";

const DRAW_MS = 250;
// After drawing, the page rests for this many times as long as that took, so it always answers a key.
const REST_FACTOR = 4;

const market = new Market(drawSoon);
const board = new Board(market, drawNow);
let [timer, frame, restMs] = [null, null, DRAW_MS];

function draw() {
  const started = performance.now();
  clearTimeout(timer);
  timer = frame = null;
  drawStatus(market);
  board.draw();
  const first = board.listed.find((bond) => bond.comparable) ?? board.listed[0];
  if (market.chosen === null && first) market.choose(first.symbol);
  drawTerms(market);
  drawCurve(market, board.listed);
  drawBond(market);
  restMs = Math.max(DRAW_MS, REST_FACTOR * (performance.now() - started));
}

// For what the user did.
function drawNow() {
  frame ??= requestAnimationFrame(draw);
}

// For what the market did. A tab that is out of sight gets no frames, but its title shows the state.
function drawSoon() {
  if (document.hidden) drawStatus(market);
  timer ??= setTimeout(drawNow, restMs);
}

// A mark may be drawn anew before the button is let go, which would lose a click.
byId("curve").addEventListener("pointerdown", (event) => {
  const symbol = curveChart.found(event)?.symbol;
  if (symbol != null) board.reveal(symbol);
});
byId("curve-panel").addEventListener("change", drawNow);
byId("health").addEventListener("toggle", drawNow);
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  market.feed.token = new FormData(event.target).get("token");
});
addEventListener("resize", drawNow);
drawNow();
