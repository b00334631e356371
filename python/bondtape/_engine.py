"""The engine behind a user's own feed."""

from __future__ import annotations

import datetime as dt
import decimal
import numbers
import sys
from collections.abc import Iterable
from typing import NamedTuple

from . import _native
from ._arguments import Anchor, ArrowStream, Config, Date, FilePath, Files, Method, Source
from ._close import Close, Closes
from ._errors import UsageError
from ._frames import is_event_column, stream_of
from ._market import Bonds, Curves, native_options
from ._pricing import Curve
from ._table import Table

EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)


class Update(NamedTuple):
    """Something that an event changed."""

    type: str
    """`curve`, `liquidity` or `liquidity_max`."""
    time_ns: int
    """UTC nanoseconds since 1970."""
    n: int
    """Its number in its trading day, from 1."""
    symbol: str | None
    value: float | None
    """L, or its new maximum. L is `None` while the book is suspect or in an auction."""
    curve: Curve | None

    @property
    def time(self) -> dt.datetime:
        """The time in UTC, cut to microseconds."""
        return EPOCH + dt.timedelta(microseconds=self.time_ns // 1000)


class Level(NamedTuple):
    """All that rests at one price. `orders` is 0 in a feed without orders."""

    price: float
    qty: int
    orders: int


class Book(NamedTuple):
    """A bond's levels, best first."""

    bids: list[Level]
    asks: list[Level]


class Engine:
    """Keeps the books, the curve and liquidity up to date with events that you hand in.

    The same events give the results of `replay`, in batches of any size, but a last time that is wrongly
    far ahead is believed. A bad event is logged, and counted in its close. With `strict` it raises
    `InputError`. After that, or after Ctrl-C in a batch, the engine takes no more events.
    """

    def __init__(
        self,
        bonds: Bonds | None = None,
        curve: Curves | None = None,
        *,
        topics: str | Iterable[str] | None = None,
        updates: bool = True,
        out: FilePath | None = None,
        anchor: Anchor | None = None,
        method: Method | None = None,
        no_curve: bool = False,
        config: Config | None = None,
        calendar: Source | None = None,
        settlement_days: int | None = None,
        date: Date | None = None,
        base: Source | None = None,
        fx: Source | None = None,
        fresh: bool = False,
        strict: bool = False,
        allow_unknown: bool = False,
    ) -> None:
        """Start with the options of `replay`. Without `updates` it makes none, which is faster."""
        with Files() as files:
            options = native_options(
                files,
                bonds=bonds,
                curve=curve,
                topics=topics,
                keeps_updates=updates,
                out=out,
                anchor=anchor,
                method=method,
                no_curve=no_curve,
                config=config,
                calendar=calendar,
                settlement_days=settlement_days,
                date=date,
                base=base,
                fx=fx,
                fresh=fresh,
                strict=strict,
                allow_unknown=allow_unknown,
            )
            self._native = _native.NativeEngine(options)

    def process(
        self,
        time: dt.datetime | str | int,
        symbol: str | None,
        type: str,
        side: str | None = None,
        order_id: int | None = None,
        price: float | decimal.Decimal | None = None,
        qty: int | None = None,
        *,
        more: bool | None = False,
        **others: object,
    ) -> list[Update]:
        """Apply one event, with the fields of an events file, and give the updates since the last call.

        Args:
            time: A datetime, its text, or UTC nanoseconds. One without a zone is exchange time.
            more: True while the bond's transaction continues in its next event. `None` infers it, as for a
                file without that column, and so an event may wait for the next.
            others: Further columns, such as `trade_id` and `mode`.
        """
        for name in others:
            # Otherwise a mistyped `price` would make a market order.
            if not is_event_column(name):
                raise UsageError(f"an event has no field {name}")
        event = dict(
            others, time=time, symbol=symbol, type=type, side=side, order_id=order_id, price=price, qty=qty
        )
        if more is not None:
            event["more"] = more
        made = self._native.push_event({name: _plain(value) for name, value in event.items()})
        return [Update(*update[:5], update[5] and Curve._of(update[5])) for update in made]

    def process_batch(self, events: ArrowStream) -> Table:
        """Apply a frame's events, and give the updates since the last call, as in `Close.updates`.

        Without a column `more`, the last row may wait for the next batch to tell whether its transaction goes
        on. Asking for a book or the curve ends that transaction.
        """
        self._native.push_stream(stream_of(events, "<feed>", of_events=True))
        return self.take_updates()

    def take_updates(self) -> Table:
        """Give the updates that no call has given yet, such as the last ones of a day after `close_day`."""
        return Table(self._native.take_updates())

    def close_day(self) -> Close | None:
        """End the open day, as a `close` event or a new date would, and give the latest close."""
        self._native.close_day()
        closes = self.closes
        return closes[-1] if closes else None

    @property
    def closes(self) -> Closes:
        """The days that have ended."""
        return Closes(map(Close, self._native.closes()))

    @property
    def curve(self) -> Curve | None:
        """The present curve, while a day is open and has one."""
        curve = self._native.curve()
        return None if curve is None else Curve._of(curve)

    def book(self, symbol: str, depth: int | None = None) -> Book:
        """Give a bond's best `depth` levels on each side, or all. It is empty until the day's first event."""
        if depth is not None and depth < 0:
            raise UsageError("depth cannot be negative")
        bids, asks = self._native.book(symbol, sys.maxsize if depth is None else min(depth, sys.maxsize))
        return Book([Level(*level) for level in bids], [Level(*level) for level in asks])

    def __repr__(self) -> str:
        return f"<bondtape.Engine with {len(self._native.closes())} closed day(s)>"


def _plain(value: object) -> object:
    """The value as text, a float, an integer, a bool or `None`."""
    if value is None or isinstance(value, str | float):
        return value
    if isinstance(value, int) and value.bit_length() <= 64:
        return value
    if isinstance(value, numbers.Integral) and int(value).bit_length() <= 64:
        return int(value)
    text = str(value)
    return None if text in ("<NA>", "NaT") else text
