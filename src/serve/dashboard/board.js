// The board: search, sorting, the keyboard, and only those rows that are in sight or near it.

import { COLUMNS, sorted } from "./columns.js";
import { byId, element, fillRows, write } from "./dom.js";
import { priceDecimals, whole } from "./format.js";

const SPARE_ROWS = 25;
const [table, scroller, search, least] = ["board", "scroller", "search", "least"].map(byId);
const [body] = table.tBodies;

export class Board {
  // The bonds that pass the search, in order.
  listed = [];
  #sort = { column: COLUMNS.find(({ key }) => key === "turnover"), rises: false };
  #decimals = 3;

  constructor(market, onChange) {
    Object.assign(this, { market, onChange });
    table.tHead.rows[0].append(...COLUMNS.map((column) => this.#heading(column)));
    for (const field of [search, least]) field.addEventListener("input", () => this.#startOver());
    scroller.addEventListener("scroll", () => this.#drawRows());
    body.addEventListener("click", ({ target }) => {
      const symbol = target.closest("tr")?.dataset.symbol;
      if (symbol != null) this.reveal(symbol);
    });
    addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey || event.altKey) && this.#press(event)) event.preventDefault();
    });
  }

  draw() {
    const { bonds, board } = this.market;
    const wanted = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const isFound = (bond) => wanted.every((word) => `${bond.symbol} ${bond.name ?? ""}`.toLowerCase().includes(word));
    const passes = (bond) => isFound(bond) && (bond.lqx ?? 0) >= Number(least.value);
    this.listed = sorted([...bonds.values()].filter(passes), this.#sort);
    // They never go back, so that the columns keep still.
    this.#decimals = Math.min(4, Math.max(this.#decimals, priceDecimals(this.listed.flatMap(({ bid, ask }) => [bid?.price, ask?.price]))));
    write(byId("shown"), `${whole(this.listed.length)} of ${whole(bonds.size)}`);
    const start = board.previous_close ? `the close of ${board.previous_close}` : "each bond's first trade seen today";
    write(byId("change-from"), board.date ? `Change is from ${start}` : "");
    table.ariaRowCount = this.listed.length + 1;
    COLUMNS.forEach((column, index) => {
      table.tHead.rows[0].cells[index].ariaSort = column !== this.#sort.column ? null : this.#sort.rises ? "ascending" : "descending";
    });
    this.#drawRows();
  }

  // Chooses a bond, and scrolls its row into sight.
  reveal(symbol) {
    const top = this.listed.findIndex((bond) => bond.symbol === symbol) * this.#rowHeight();
    const room = scroller.clientHeight - table.tHead.offsetHeight - this.#rowHeight();
    scroller.scrollTop = Math.min(top, Math.max(scroller.scrollTop, top - room));
    this.market.choose(symbol);
    this.onChange();
  }

  #heading(column) {
    const button = Object.assign(element("button", column.title), { title: column.hint ?? "" });
    button.addEventListener("click", () => {
      this.#sort = { column, rises: column === this.#sort.column ? !this.#sort.rises : Boolean(column.rises) };
      this.#startOver();
    });
    return element("th", button, column.key);
  }

  #startOver() {
    scroller.scrollTop = 0;
    this.onChange();
  }

  #rowHeight() {
    return parseFloat(getComputedStyle(table).getPropertyValue("--row"));
  }

  #drawRows() {
    const [{ market, listed }, height] = [this, this.#rowHeight()];
    const count = Math.ceil(scroller.clientHeight / height) + 2 * SPARE_ROWS;
    const first = Math.max(0, Math.min(Math.floor(scroller.scrollTop / height) - SPARE_ROWS, listed.length - count));
    const bonds = listed.slice(first, first + count);
    const cell = (bond, column) => {
      const { text, tone = "", share } = column.cell(column.value(bond), bond, this.#decimals);
      return { text, share, className: `${column.key} ${tone}` };
    };
    body.style.setProperty("--above", `${first * height}px`);
    body.style.setProperty("--below", `${(listed.length - first - bonds.length) * height}px`);
    fillRows(body, bonds.map((bond) => COLUMNS.map((column) => cell(bond, column))));
    table.removeAttribute("aria-activedescendant");
    bonds.forEach((bond, index) => {
      const [row, place, isChosen] = [body.rows[index], first + index, bond.symbol === market.chosen];
      const ages = [market.isStale(bond.last_trade) && "old", market.isStale(bond.last_event) && "stale"];
      const className = [place % 2 && "odd", bond.price_source, ...ages].filter(Boolean).join(" ");
      Object.assign(row, { className, id: `row-${place}`, ariaRowIndex: place + 2, ariaSelected: isChosen });
      row.dataset.symbol = bond.symbol;
      if (isChosen) table.setAttribute("aria-activedescendant", row.id);
    });
  }

  // Gives whether the key was the board's.
  #press({ key, target }) {
    const isSearching = target === search;
    if (!isSearching && target.matches("input:not([type=radio])")) return false;
    if (key === "/" && !isSearching) this.#startSearch();
    else if (key === "Escape") this.#clearSearch();
    else if (key === "Enter" && isSearching) this.#takeFound();
    else return (isSearching ? key.startsWith("Arrow") : target === document.body || scroller.contains(target)) && this.#move(key);
    return true;
  }

  #startSearch() {
    search.focus();
    search.select();
  }

  #clearSearch() {
    search.value = "";
    this.draw();
    if (this.market.chosen !== null) this.reveal(this.market.chosen);
    table.focus({ preventScroll: true });
  }

  #takeFound() {
    this.draw();
    const found = this.listed.find((bond) => bond.symbol === this.market.chosen) ?? this.listed[0];
    if (found) this.reveal(found.symbol);
    table.focus({ preventScroll: true });
  }

  #move(key) {
    const page = Math.floor(scroller.clientHeight / this.#rowHeight()) - 2;
    const rows = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[key];
    if (!rows || !this.listed.length) return false;
    const place = this.listed.findIndex((bond) => bond.symbol === this.market.chosen) + rows;
    this.reveal(this.listed[Math.min(Math.max(place, 0), this.listed.length - 1)].symbol);
    return true;
  }
}
