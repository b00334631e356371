"""Any input as a table of events."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from . import _native
from ._arguments import (
    Config,
    Date,
    DateOrder,
    DecimalMark,
    FilePath,
    Files,
    Progress,
    listed,
    reporter,
    to_path,
)
from ._errors import UsageError
from ._market import Bonds, native_options
from ._table import Table

if TYPE_CHECKING:
    import pandas
    import polars


class Events:
    """The events of some inputs. Each pass reads the inputs anew, and holds only a few batches in memory.

    Iterating gives a `Table` for each batch. It also offers the Arrow stream interface, whose reader raises
    an error of its own with our text.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options

    def _open(self) -> _native.Events:
        with Files() as files:
            return _native.Events(native_options(files, **self._options))

    def __iter__(self) -> Iterator[Table]:
        events = self._open()
        while (batch := events.read(False, None)).rows:
            yield Table(batch)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._open().stream()

    def read_all(self, progress: Progress = False) -> Table:
        """Read every event into memory."""
        with reporter(progress, "reading") as report:
            return Table(self._open().read(True, report))

    def to_arrow(self) -> Any:
        """Read every event into a `pyarrow.Table`."""
        return self.read_all().to_arrow()

    def to_pandas(self) -> pandas.DataFrame:
        """Read every event into a pandas frame."""
        return self.read_all().to_pandas()

    def to_polars(self) -> polars.DataFrame:
        """Read every event into a Polars frame."""
        return self.read_all().to_polars()

    def __repr__(self) -> str:
        return f"<bondtape.Events of {', '.join(map(str, self._options['inputs']))}>"


def read_events(
    inputs: FilePath | Iterable[FilePath],
    *,
    symbols: str | Iterable[str] | None = None,
    start: str | dt.datetime | dt.time | None = None,
    end: str | dt.datetime | dt.time | None = None,
    batch_rows: int = 65_536,
    strict: bool = True,
    bonds: Bonds | None = None,
    date: Date | None = None,
    config: Config | None = None,
    templates: FilePath | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Events:
    """Give files, folders or archives of any known format as the rows that `bondtape convert` writes.

    Nothing is read until the result is used. The rows replay as the inputs do.

    Args:
        symbols: Keep only these bonds.
        start, end: Keep only this span of time. The books that stand at `start` come first.
        batch_rows: The rows of a batch.
        strict: Raise `InputError` at a malformed row. Otherwise it becomes a row of the type `gap`.
        bonds: Terms that give the size of a lot, for the exchange's feeds that count in lots.

    The other options are those of `replay`.
    """
    if batch_rows < 1:
        raise UsageError("batch_rows is at least 1")
    paths, kept = [to_path("inputs", path) for path in listed(inputs)], listed(symbols)
    if not paths:
        raise UsageError("there is no input")
    if symbols is not None and not kept:
        raise UsageError("symbols is empty; None keeps every bond")
    span = {name: None if time is None else str(time) for name, time in dict(start=start, end=end).items()}
    return Events(
        dict(
            span,
            inputs=paths,
            symbols=kept,
            batch_rows=batch_rows,
            strict=strict,
            bonds=listed(bonds),
            date=date,
            config=config,
            templates=templates,
            date_order=date_order,
            decimal_mark=decimal_mark,
        )
    )
