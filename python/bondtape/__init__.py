"""Order books, the zero-coupon yield curve and liquidity, from bond market data.

    closes = bondtape.replay("replay-data/simulated-day")
    closes[-1].curve.yield_pct(10)
    closes[-1].liquidity.to_pandas()

Prices are clean, in percent of face. Tables have times in UTC, and a time without a zone is exchange time.
Warnings go to the logger `bondtape`.
"""

from ._close import Close, Closes, read_close
from ._engine import Book, Engine, Level, Update
from ._errors import Error, FileError, InputError, ServiceError, StoredError, UsageError
from ._events import Events, read_events
from ._jobs import cbonds_indices, ccil_indices, composite_quotes, replay, simulate
from ._live import Stream, follow
from ._native import VERSION as _VERSION
from ._pricing import Bond, Curve, read_bonds, read_curve
from ._table import Table

__version__ = _VERSION
__all__ = [
    "Bond",
    "Book",
    "Close",
    "Closes",
    "Curve",
    "Engine",
    "Error",
    "Events",
    "FileError",
    "InputError",
    "Level",
    "ServiceError",
    "StoredError",
    "Stream",
    "Table",
    "Update",
    "UsageError",
    "cbonds_indices",
    "ccil_indices",
    "composite_quotes",
    "follow",
    "read_bonds",
    "read_close",
    "read_curve",
    "read_events",
    "replay",
    "simulate",
]
