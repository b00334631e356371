"""Closes, and their tables."""

import datetime as dt
from abc import ABC, abstractmethod

from . import _native
from ._arguments import FilePath
from ._pricing import Curve
from ._table import Table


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
        self._native = native
        self.date = native.date
        self.curve = None if native.curve is None else Curve._of(native.curve)
        self.events_read, self.events_applied, self.events_refused = native.events
        self.warnings = native.warnings

    def _table(self, name: str) -> Table:
        return Table(_native.close_table([self._native], name, False))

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
        return Table(_native.close_table([close._native for close in self], name, True))


def read_close(folder: FilePath) -> Close:
    """Open the close in a day's folder, `DIR/YYYY-MM-DD`. The day's figures have the files' decimals."""
    return Close(_native.read_close(folder))
