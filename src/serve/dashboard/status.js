// The header: whether the market on the screen is live, and if not, why.

import { announce, byId, element, write } from "./dom.js";
import { clock, fixed, span, whole, words } from "./format.js";

function commonestFault({ refused }) {
  const [[fault] = ["unknown_bond"]] = Object.entries(refused).sort(([, a], [, b]) => b - a);
  return words(fault);
}

// The gravest state that holds: its name, its label and its reason.
function stateOf({ link, status, boardError, delayS }) {
  if (link === "locked") return ["offline", "Locked", "This service needs its token."];
  if (link === "lost") return ["offline", "Offline", "The connection is lost, so nothing here is current. Reconnecting…"];
  if (!status) return ["waiting", "Connecting", ""];
  if (boardError) return ["offline", "No prices", `Prices and the curve are not current: ${boardError}.`];
  if (status.refusing) return ["refusing", "Refusing data", `Most events are refused: ${commonestFault(status.refusing)}.`];
  if (status.stale) return ["stale", "Stale", `No event has come for ${span(status.silence_s)}.`];
  if (!status.open_day && status.last_closed) return ["closed", "Closed", `The trading day ${status.last_closed} has ended.`];
  if (!status.open_day) return ["waiting", "Waiting", "No event has come yet."];
  if (delayS) return ["delayed", "Delayed", `Trades, turnover and most quotes are ${span(delayS)} late.`];
  if (status.simulated) return ["simulated", "Simulated", "These are not market prices."];
  return ["live", "Live", ""];
}

function drawHealth(status, eventsPerS) {
  const millis = (micros) => `${fixed(micros / 1000, micros < 10000 ? 2 : 0)} ms`;
  const { latency_us: latency, problems, reloads, sources } = status;
  write(byId("meters"), `Feeds: ${whole(eventsPerS)} events/s`);
  write(byId("refused"), status.events_refused ? `${whole(status.events_refused)} refused` : "");
  if (!byId("health").open) return;
  const counted = (counts) => Object.entries(counts).map(([what, count]) => `${words(what)} ${whole(count)}`);
  const entries = [
    ["Events today", [`read ${whole(status.events_read)}`, `refused ${whole(status.events_refused)}`]],
    ["Problems", counted(problems)],
    ["Latency", Object.entries(latency ?? {}).map(([name, micros]) => `${name} ${millis(micros)}`)],
    ["Last reload", [reloads?.error]],
    ...sources.map((source) => [source.name, [source.state, source.detail, ...counted(source.counts)]]),
  ].map(([name, parts]) => [name, parts.filter(Boolean).join(" · ")]).filter(([, text]) => text);
  byId("sources").replaceChildren(...entries.flatMap(([name, text]) => [element("dt", name), element("dd", text)]));
}

export function drawStatus(market) {
  const [{ status, delayS }, [state, label, reason]] = [market, stateOf(market)];
  document.body.dataset.state = state;
  document.title = `${label} · bondtape`;
  write(byId("state"), label);
  write(byId("reason"), reason);
  byId("login").hidden = market.link !== "locked";
  if (!status) return;
  byId("simulated").hidden = !status.simulated || state === "simulated";
  announce(byId("delayed"), delayS && state !== "delayed" && `Delayed ${span(delayS)}`);
  const isDown = status.sources.some((source) => source.state === "down");
  announce(byId("trouble"), isDown ? "Feed down" : status.reloads?.error && "Reload failed");
  byId("report").hidden = state !== "closed";
  if (state === "closed") byId("report").href = market.feed.url(`api/closes/${status.last_closed}/report.html`);
  write(byId("clock"), status.time ? `${status.time.slice(0, 10)} ${clock(status.time)}` : "");
  drawHealth(status, market.eventsPerS);
}
