// What the page knows of the market. It joins the service's figures, and works none of them out.

import { Feed } from "./feed.js";
import { seconds } from "./format.js";
import { History } from "./history.js";
import { poller } from "./poll.js";

const INTERVAL_MS = 250;
// A bond without an event, or a curve without a change, is stale after this much of the feed's time.
const STALE_AFTER_S = 15 * 60;
// The history and the board's times come from the disk, a moment after the events.
const SETTLED_AFTER_S = 3;
const NO_BOARD = { date: null, time: null, curve: [], bonds: [] };

export class Market {
  // It is "opening", "open", "lost" or "locked".
  link = "opening";
  status = null;
  eventsPerS = null;
  board = NO_BOARD;
  boardError = null;
  // The chosen bond's symbol, and its book.
  chosen = null;
  book = null;
  #liquidity = new Map();
  #scores = new Map();
  #bonds = null;
  #counted = null;
  #askBoard = poller(() => this.#readBoard(), { restMs: 500, restFactor: 6 });

  constructor(onChange) {
    this.onChange = onChange;
    this.feed = new Feed({
      onMessage: (message) => this.#take(message),
      onLost: () => this.#change({ link: this.link === "locked" ? "locked" : "lost" }),
      onRefused: () => this.#change({ link: "locked" }),
    });
    this.history = new History(this.feed, onChange);
    for (const topic of ["status", "curve", "scores", "liquidity"]) this.feed.subscribe(topic, { interval_ms: INTERVAL_MS });
  }

  // By symbol, each with the fields of `/api/liquidity` and `/api/board`, and its `lqx`.
  get bonds() {
    if (this.#bonds) return this.#bonds;
    const rows = new Map(this.board.bonds.map((row) => [row.symbol, row]));
    const join = ([symbol, bond]) => [symbol, Object.assign(bond, rows.get(symbol), { lqx: this.#scores.get(symbol) })];
    return (this.#bonds = new Map(Array.from(this.#liquidity, join)));
  }

  get delayS() {
    return Math.max(0, ...(this.status?.sources ?? []).map((source) => source.delayed_s ?? 0));
  }

  // Whether something that last changed at `time` is stale. Nothing is, once the day is closed.
  isStale(time) {
    const isComparable = Boolean(this.status?.open_day && time && this.board.time);
    return isComparable && seconds(this.board.time) - seconds(time) > STALE_AFTER_S + this.delayS;
  }

  choose(symbol) {
    if (symbol === this.chosen) return;
    this.feed.subscribe("book", { symbols: [symbol] });
    this.history.follow(this.history.date, symbol);
    this.#change({ chosen: symbol, book: null });
  }

  #change(fields) {
    Object.assign(this, fields);
    this.onChange();
  }

  #take({ type, topic, time, data }) {
    if (topic === "status") this.#takeStatus(data, type === "snapshot");
    else if (topic === "book") this.book = data.find((book) => book.symbol === this.chosen);
    else if (topic === "scores") this.#scores = new Map(Object.entries(data ?? {}));
    else if (topic === "liquidity") this.#takeLiquidity(data, type === "snapshot", time);
    if (topic === "scores" || topic === "liquidity") this.#bonds = null;
    if (topic === "curve" || topic === "liquidity") this.#askBoard();
    this.onChange();
  }

  #takeLiquidity(bonds, isSnapshot, time) {
    if (isSnapshot) this.#liquidity.clear();
    // Yesterday's prices must not stand beside today's quotes.
    if (isSnapshot && time?.slice(0, 10) !== this.board.time?.slice(0, 10)) this.board = NO_BOARD;
    for (const bond of bonds) this.#liquidity.set(bond.symbol, bond);
  }

  #takeStatus(status, isSnapshot) {
    const [before, now] = [this.#counted, { events: status.events_read, at: performance.now() }];
    if (isSnapshot || now.events < before.events) [this.#counted, this.eventsPerS] = [now, null];
    else if (now.at - before.at > 500) [this.#counted, this.eventsPerS] = [now, (1000 * (now.events - before.events)) / (now.at - before.at)];
    // At a turn, the history may have grown without the feed's clock moving.
    const hasSettled = status.silence_s >= SETTLED_AFTER_S && this.status?.silence_s < SETTLED_AFTER_S;
    const isTurn = isSnapshot || hasSettled || status.open_day !== this.status.open_day;
    Object.assign(this, { status, link: "open" });
    if (isTurn || status.silence_s < SETTLED_AFTER_S) this.#askBoard();
    if (isSnapshot) this.history.startAnew();
    else if (isTurn) this.history.askAll();
  }

  async #readBoard() {
    const reply = await this.feed.get("api/board").catch((error) => {
      this.#change({ boardError: error.message });
      throw error;
    });
    const { date, time, data } = reply;
    this.#bonds = null;
    this.history.follow(date, this.chosen);
    this.history.advance(time);
    this.#change({ board: { date, time, ...data }, boardError: null });
  }
}
