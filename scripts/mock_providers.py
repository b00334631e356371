"""Stands in for Moscow Exchange's ISS, T-Invest and ALOR on loopback, so that the guide needs no account.

All three play replay-data/simulated-day on one clock, and take any token. They say only as much of each
protocol as bondtape reads, so they prove nothing about the providers themselves.
"""

import argparse
import csv
import json
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import ServerConnection, serve

from service import DAY

Json = dict[str, Any]


def read_csv(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DAY / name).read_text().splitlines()))


BONDS = {bond["symbol"]: bond for bond in read_csv("bonds.csv")}
LOG = read_csv("OrderLog20260625.txt")
OPENING = json.loads((DAY / "curve.json").read_text())
(CLOSING,) = read_csv("truth.csv")
OPEN, START, END = (datetime.fromisoformat(f"2026-06-25T{at}+03:00") for at in ("10:00", "10:30", "18:50"))
SPEED = 10
BOARD_DELAY = timedelta(minutes=15)
STARTED = time.monotonic()


def now() -> datetime:
    return min(END, START + timedelta(seconds=SPEED * (time.monotonic() - STARTED)))


@dataclass(frozen=True)
class Trade:
    symbol: str
    number: int
    time: datetime
    price: float
    qty: int


@dataclass
class Market:
    """The order log, played up to some time."""

    rows_played: int = 0
    sizes: dict[tuple[str, str], Counter[float]] = field(default_factory=lambda: defaultdict(Counter))
    trades: dict[str, list[Trade]] = field(default_factory=lambda: defaultdict(list))

    def play(self, until: datetime) -> tuple[set[str], list[Trade]]:
        """Gives the bonds whose books have changed, and the new trades."""
        changed, trades, last = set(), [], f"{until:%H%M%S%f}"
        while self.rows_played < len(LOG) and (row := LOG[self.rows_played])["TIME"] <= last:
            self.rows_played += 1
            symbol, qty = row["SECCODE"], int(row["VOLUME"])
            self.sizes[symbol, row["BUYSELL"]][float(row["PRICE"])] += qty if row["ACTION"] == "1" else -qty
            changed.add(symbol)
            # A trade has a row for each of its sides.
            if row["ACTION"] == "2" and row["BUYSELL"] == "B":
                at = datetime.combine(OPEN, datetime.strptime(row["TIME"], "%H%M%S%f").time(), OPEN.tzinfo)
                trades.append(Trade(symbol, int(row["TRADENO"]), at, float(row["TRADEPRICE"]), qty))
                self.trades[symbol].append(trades[-1])
        return changed, trades

    def levels(self, symbol: str, side: str) -> list[tuple[float, int]]:
        return sorted((+self.sizes[symbol, side]).items(), reverse=side == "B")[:50]

    def prices(self, symbol: str) -> list[float | None]:
        """The best bid, the best ask and the last trade."""
        best = [levels[0][0] if (levels := self.levels(symbol, side)) else None for side in "BS"]
        return [*best, self.trades[symbol][-1].price if self.trades[symbol] else None]


def block(columns: str, rows: list[list[Any]]) -> Json:
    return {"columns": columns.split(), "data": rows}


def coupons(symbol: str) -> tuple[float, list[date]]:
    """A coupon's amount, and the dates that are still to come."""
    maturity = date.fromisoformat(BONDS[symbol]["maturity"])
    days = range((maturity - OPEN.date()).days // 182 * 182, -1, -182)
    amount = round(float(BONDS[symbol]["coupon_pct"]) * 10 * 182 / 365, 2)
    return amount, [maturity - timedelta(back) for back in days]


def schedule(symbol: str) -> Json:
    amount, dates = coupons(symbol)
    rows = [[symbol, 1000, "RUB", day - timedelta(182), day, amount] for day in dates]
    repayment = [symbol, 1000, "RUB", dates[-1], 1000, 100]
    return {
        "coupons": block("secid facevalue faceunit startdate coupondate value", rows),
        "coupons.cursor": block("INDEX TOTAL PAGESIZE", [[0, len(rows), 100]]),
        "amortizations": block("secid facevalue faceunit amortdate value valueprc", [repayment]),
        "amortizations.cursor": block("INDEX TOTAL PAGESIZE", [[0, 1, 100]]),
    }


def board(market: Market) -> Json:
    published = now()
    market.play(updated := published - BOARD_DELAY)
    terms, quotes = [], []
    for symbol, bond in BONDS.items():
        amount, dates = coupons(symbol)
        payments = [bond["coupon_pct"], amount, 182, dates[0], dates[-1]]
        terms.append([symbol, "TQOB", bond["name"], 1000, "SUR", *payments])
        trades = market.trades[symbol]
        totals = [sum(it.qty for it in trades), round(sum(it.qty * it.price * 10 for it in trades), 2)]
        times = [f"{updated:%T}", f"{published:%F %T}"]
        quotes.append([symbol, "TQOB", *market.prices(symbol), *totals, "T", *times])
    payment_columns = "COUPONPERCENT COUPONVALUE COUPONPERIOD NEXTCOUPON MATDATE"
    quote_columns = "BID OFFER LAST VOLTODAY VALTODAY TRADINGSTATUS UPDATETIME SYSTIME"
    return {
        "securities": block(f"SECID BOARDID SHORTNAME FACEVALUE FACEUNIT {payment_columns}", terms),
        "marketdata": block(f"SECID BOARDID {quote_columns}", quotes),
        "dataversion": block("trade_date trade_session_date", [[OPEN.date()] * 2]),
    }


def live_curve(market: Market) -> Json:
    """Its parameters go in a straight line from the true opening curve to the true closing one."""
    market.play(at := now())
    share, stamp = (at - OPEN) / (END - OPEN), [f"{at:%F}", f"{at:%T}"]
    names, (opening,) = OPENING["params"]["columns"], OPENING["params"]["data"]
    ends = zip(opening[2:], (float(CLOSING[name]) for name in names[2:]), strict=True)
    params = [first + share * (last - first) for first, last in ends]
    base = OPENING["securities"]["data"]
    rows = [[*stamp, symbol, stamp[1], *market.prices(symbol), correction] for _, symbol, correction in base]
    columns = "tradedate tradetime secid updatetime bidprice askprice trdprice correction"
    return {"params": block(" ".join(names), [stamp + params]), "securities": block(columns, rows)}


class Http(BaseHTTPRequestHandler):
    """ISS, and ALOR's endpoint for access tokens."""

    delayed, live, turn = Market(), Market(), threading.Lock()

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        with self.turn:
            match url.path.split("/"):
                case [*_, "TQOB", "securities.json"]:
                    self.reply(board(self.delayed))
                case [*_, "zcyc.json"] if "date" not in query:
                    self.reply(live_curve(self.live))
                case [*_, "zcyc.json"]:
                    is_known = query["date"] == OPENING["params"]["data"][0][0]
                    self.reply(OPENING if is_known else {"params": block("tradedate", [])})
                case [*_, symbol, "bondization.json"] if symbol in BONDS:
                    self.reply(schedule(symbol))
                case _:
                    self.send_error(404)

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.reply({"AccessToken": "made-up-access-token"})

    def reply(self, body: Json) -> None:
        with suppress(ConnectionError):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(body, default=str).encode())

    def log_message(self, format: str, *args: Any) -> None:
        pass


class TInvest:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.subscribed: dict[str, set[str]] = defaultdict(set)

    def answer(self, request: Json, at: datetime) -> Iterator[Json]:
        for kind, topic in [("Info", "info"), ("OrderBook", "orderBook"), ("Trades", "trade")]:
            if asked := request.get(f"subscribe{kind}Request"):
                symbols = [it["instrumentId"].removesuffix("_TQOB") for it in asked["instruments"]]
                self.subscribed[topic].update(symbols)
                items = [
                    {"ticker": it, "subscriptionStatus": "SUBSCRIPTION_STATUS_SUCCESS"} for it in symbols
                ]
                yield {f"subscribe{kind}Response": {f"{topic}Subscriptions": items}}
                if topic == "orderBook":
                    yield from self.news(set(symbols), [], at)

    def news(self, changed: set[str], trades: list[Trade], at: datetime) -> Iterator[Json]:
        for trade in trades:
            if trade.symbol in self.subscribed["trade"]:
                priced = self.priced(trade.price, trade.qty)
                yield {"trade": {"ticker": trade.symbol, "time": trade.time.isoformat(), **priced}}
        for symbol in changed & self.subscribed["orderBook"]:
            bids, asks = ([self.priced(*it) for it in self.market.levels(symbol, side)] for side in "BS")
            head = {"ticker": symbol, "isConsistent": True, "time": at.isoformat()}
            yield {"orderbook": {**head, "bids": bids, "asks": asks}}
        if not changed:
            yield {"ping": {"time": at.isoformat()}}

    @staticmethod
    def priced(price: float, qty: int) -> Json:
        units, nano = divmod(round(price * 10**9), 10**9)
        return {"price": {"units": str(units), "nano": nano}, "quantity": str(qty)}


class Alor:
    BOOK, TRADES = "OrderBookGetAndSubscribe", "AllTradesGetAndSubscribe"

    def __init__(self, market: Market) -> None:
        self.market = market
        self.guids: dict[tuple[str, str], str] = {}

    def answer(self, request: Json, at: datetime) -> Iterator[Json]:
        yield {"requestGuid": request["guid"], "httpCode": 200}
        opcode, symbol = request["opcode"], request.get("code", "")
        self.guids[opcode, symbol] = request["guid"]
        if opcode == self.BOOK:
            yield from self.news({symbol}, [], at, existing=True)
        elif opcode == self.TRADES:
            # A trade of the day before shows that none of today's is missing.
            yesterdays = Trade(symbol, 1, END - timedelta(1), 100, 1)
            yield from self.news(set(), [yesterdays, *self.market.trades[symbol]], at, existing=True)

    def news(
        self, changed: set[str], trades: list[Trade], at: datetime, existing: bool = False
    ) -> Iterator[Json]:
        for trade in trades:
            if guid := self.guids.get((self.TRADES, trade.symbol)):
                deal = {"id": trade.number, "price": trade.price, "qty": trade.qty}
                yield {"guid": guid, "data": {**deal, "time": trade.time.isoformat(), "existing": existing}}
        for symbol in changed:
            if guid := self.guids.get((self.BOOK, symbol)):
                sides = (self.market.levels(symbol, side) for side in "BS")
                bids, asks = ([{"price": price, "volume": qty} for price, qty in side] for side in sides)
                book = {"bids": bids, "asks": asks, "ms_timestamp": int(at.timestamp() * 1000)}
                yield {"guid": guid, "data": {**book, "existing": existing}}


def stream(socket: ServerConnection) -> None:
    market = Market()
    market.play(now())
    broker = Alor(market) if socket.request and socket.request.path == "/alor" else TInvest(market)
    with suppress(ConnectionClosed):
        while True:
            at = now()
            for message in broker.news(*market.play(at), at):
                socket.send(json.dumps(message))
            with suppress(TimeoutError):
                for message in broker.answer(json.loads(socket.recv(timeout=0.1)), at):
                    socket.send(json.dumps(message))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--http-port", type=int, default=7800)
    parser.add_argument("--ws-port", type=int, default=7801)
    ports = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    http = ThreadingHTTPServer(("127.0.0.1", ports.http_port), Http)
    brokers = serve(stream, "127.0.0.1", ports.ws_port)
    threading.Thread(target=brokers.serve_forever, daemon=True).start()
    web, socket = f"http://127.0.0.1:{ports.http_port}", f"ws://127.0.0.1:{ports.ws_port}"
    print(f"ISS       {web}/iss\nT-Invest  {socket}/tinvest\nALOR      {socket}/alor and {web}/refresh")
    print("playing a simulated day", flush=True)
    with suppress(KeyboardInterrupt), brokers:
        http.serve_forever()


if __name__ == "__main__":
    main()
