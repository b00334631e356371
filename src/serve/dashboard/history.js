// The day so far: the key terms' paths, and the chosen bond's path and trades.

import { poller } from "./poll.js";

export const KEY_YEARS = [0.25, 1, 2, 3, 5, 7, 10, 15];
const KEPT_TRADES = 100;
// This spares the service the bonds that a held arrow key passes over.
const CHOICE_MS = 80;

export class History {
  date = null;
  // Paths by years.
  terms = new Map();
  bond = { symbol: null, path: [], trades: [] };
  #minute;
  #askTerms;

  constructor(feed, onChange) {
    Object.assign(this, { feed, onChange });
    this.#openTerms();
  }

  follow(date, symbol) {
    const isNewDay = date !== this.date;
    this.date = date;
    if (isNewDay) this.#openTerms();
    if (isNewDay || symbol !== this.bond.symbol) this.#openBond(symbol);
  }

  // The feed's clock has reached `time`. Paths have a point for each minute.
  advance(time) {
    const minute = time?.slice(0, 16);
    if (minute === this.#minute) this.bond.askTrades?.();
    else this.askAll();
    this.#minute = minute;
  }

  askAll() {
    for (const ask of [this.#askTerms, this.bond.askPath, this.bond.askTrades]) ask?.();
  }

  // A service that was away may have been repaired, which numbers its trades anew.
  startAnew() {
    this.#openBond(this.bond.symbol);
    this.#askTerms();
  }

  // Each day and each choice gets new pollers, which need not wait out the rest of the old ones.
  #openTerms() {
    const terms = (this.terms = new Map());
    const read = async () => {
      for (const years of KEY_YEARS) if (terms === this.terms) terms.set(years, await this.#read("yield", { years }));
    };
    this.#askTerms = poller(read, { restMs: 3000, restFactor: 20 });
    this.#askTerms();
  }

  #openBond(symbol) {
    const bond = (this.bond = { symbol, path: [], trades: [] });
    const readPath = async () => {
      if (bond === this.bond) bond.path = await this.#read(`bonds/${encodeURIComponent(symbol)}`);
    };
    const readTrades = async () => {
      const from = (bond.trades.at(-1)?.n ?? 0) + 1;
      if (bond === this.bond) bond.trades = bond.trades.concat(await this.#read("trades", { symbol, from })).slice(-KEPT_TRADES);
    };
    const start = () => {
      bond.askPath = poller(readPath, { restMs: 2000, restFactor: 20 });
      bond.askTrades = poller(readTrades, { restMs: 500, restFactor: 6 });
      bond.askPath();
      bond.askTrades();
    };
    if (symbol !== null) setTimeout(start, CHOICE_MS);
  }

  // Without a date it is of the last closed day. A bond that has had no event has an empty history.
  async #read(route, query = {}) {
    const empty = (error) => (error.status === 404 ? {} : Promise.reject(error));
    const { data } = await this.feed.get(`api/history/${route}`, this.date ? { ...query, date: this.date } : query).catch(empty);
    this.onChange();
    return data ?? [];
  }
}
