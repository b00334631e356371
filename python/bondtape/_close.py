"""Closes, and their tables."""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from typing import Any, SupportsIndex, overload

from . import _native
from ._arguments import FilePath, to_path
from ._errors import UsageError
from ._pricing import Curve
from ._table import ArrowRows, Table

TABLES = ("liquidity", "spreads", "curve_history", "quality", "fault_examples", "updates", "curves")


class _Tables(ABC):
    @abstractmethod
    def _table(self, name: str) -> Table: ...

    @property
    def liquidity(self) -> Table:
        """Each bond's highest L, turnover and scores, with the columns of `liquidity.csv`."""
        return self._table("liquidity")

    @property
    def spreads(self) -> Table:
        """Each bond's closing price, yield, duration and spreads, with the columns of `spreads.csv`."""
        return self._table("spreads")

    @property
    def curve_history(self) -> Table:
        """The curve through the day, at most one point a minute: `time`, and `B1` to `G9`.

        A stored close has none.
        """
        return self._table("curve_history")

    @property
    def quality(self) -> Table:
        """Each kind of `fault` that occurred, its `count`, and how many events it has `refused`."""
        return self._table("quality")

    @property
    def fault_examples(self) -> Table:
        """The first ten of each kind: `fault`, `file`, `line`, `symbol` and `detail`."""
        return self._table("fault_examples")

    @property
    def updates(self) -> Table:
        """Every change of the curve, of L and of its maximum, if the replay had `updates=True`.

        The columns are `time`, `type`, `symbol`, `l`, `l_max`, `B1` to `G9`, and the number `n`.
        """
        return self._table("updates")


class Close(_Tables):
    """A trading day's close. Its tables are not rounded, unless it was read from its folder."""

    date: dt.date
    """The trading day. A weekend session belongs to the next business day."""
    curve: Curve | None
    """The closing curve, if the day had one."""
    events_read: int
    events_applied: int
    events_refused: int
    warnings: list[str]
    """What is worth knowing that is no one event's fault."""

    def __init__(self, native: _native.NativeClose) -> None:
        # After unpickling: each table with its column `date`, or why there is none.
        self._source: _native.NativeClose | dict[str, Table | str] = native
        self.date = native.date
        self.curve = None if native.curve is None else Curve._of(native.curve)
        self.events_read, self.events_applied, self.events_refused = native.events
        self.warnings = native.warnings

    def _table(self, name: str) -> Table:
        if isinstance(self._source, dict):
            return Table(ArrowRows(self._dated(name).to_arrow().drop_columns("date")))
        return Table(_native.close_table([self._source], name, False))

    def _dated(self, name: str) -> Table:
        if not isinstance(self._source, dict):
            return Table(_native.close_table([self._source], name, True))
        if isinstance(table := self._source[name], str):
            raise UsageError(table)
        return table

    def __getstate__(self) -> dict[str, Any]:
        tables: dict[str, Table | str] = {}
        for name in TABLES:
            try:
                tables[name] = self._dated(name)
            except UsageError as error:
                tables[name] = str(error)
        return {**vars(self), "_source": tables}

    def __repr__(self) -> str:
        curve = f"10y {self.curve.yield_pct(10):.2f}%" if self.curve else "no curve"
        events = f"{self.events_read:,} events, {self.events_refused:,} refused"
        return f"<bondtape.Close {self.date}: {curve}, {events}, {len(self.warnings)} warning(s)>"


class Closes(_Tables, list[Close]):
    """A list of closes. Each of its tables has the rows of all the days, after a column `date`."""

    @property
    def curves(self) -> Table:
        """The closing curves: `date`, and `B1` to `G9`."""
        return self._table("curves")

    def _table(self, name: str) -> Table:
        natives = [close._source for close in self if not isinstance(close._source, dict)]
        if len(natives) == len(self):
            return Table(_native.close_table(natives, name, True))
        import pyarrow

        return Table(ArrowRows(pyarrow.concat_tables(close._dated(name).to_arrow() for close in self)))

    @overload
    def __getitem__(self, at: SupportsIndex, /) -> Close: ...
    @overload
    def __getitem__(self, at: slice, /) -> Closes: ...
    def __getitem__(self, at: SupportsIndex | slice, /) -> Close | Closes:
        return Closes(super().__getitem__(at)) if isinstance(at, slice) else super().__getitem__(at)


def read_close(folder: FilePath) -> Close:
    """Open the close in a day's folder, `DIR/YYYY-MM-DD`. The day's figures have the files' decimals."""
    return Close(_native.read_close(to_path("folder", folder)))
