"""Frames as Arrow streams."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import chain
from typing import Any

from . import _native
from ._errors import Error, InputError, UsageError

SLICE_ROWS = 1 << 17


def is_frame(value: object) -> bool:
    """A Series has the interface too, but is a list of values."""
    return hasattr(type(value), "__arrow_c_stream__") and type(value).__name__ != "Series"


def stream_of(frame: Any, name: str, *, of_events: bool) -> object:
    """Columns that are not those of events are left out of a frame of events, whatever their type."""
    if not is_frame(frame):
        raise UsageError(f"expected a DataFrame or another Arrow table, not {type(frame).__name__}")
    try:
        if _is_frame_of("polars", frame):
            frame = _of_polars(frame, of_events)
        elif _is_frame_of("pandas", frame) and of_events:
            frame = _of_pandas(frame)
        return frame.__arrow_c_stream__()
    except (Error, OSError):
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: {error}", name) from error


def _is_frame_of(library: str, frame: object) -> bool:
    kinds = type(frame).__mro__
    return any(kind.__name__ == "DataFrame" and kind.__module__.split(".")[0] == library for kind in kinds)


def _letters(name: object) -> str:
    return "".join(filter(str.isalnum, str(name))).lower()


EVENT_COLUMNS = frozenset(map(_letters, _native.event_columns()))
# An empty one means what an absent one does, and costs as much to copy as a full one.
RARE_COLUMNS = {"mode", "value", "detail", "vendor", "vendorkind", "priority", "bid", "ask", "currency"}


def is_event_column(name: object) -> bool:
    return _letters(name) in EVENT_COLUMNS


def _of_polars(frame: Any, of_events: bool) -> Any:
    import polars

    frame = frame[[name for name in frame.columns if not of_events or is_event_column(name)]]
    # Arrow refuses the buffer that Polars gives a Null column, and has no integers of 128 bits.
    odd = [name for name, kind in frame.schema.items() if str(kind) in ("Null", "Int128", "UInt128")]
    frame = frame.cast(dict.fromkeys(odd, polars.String))
    if len(frame) <= SLICE_ROWS or not find_spec("pyarrow"):
        return frame
    import pyarrow

    if of_events:
        rare = (column for column in frame.get_columns() if _letters(column.name) in RARE_COLUMNS)
        frame = frame.drop([column.name for column in rare if column.null_count() == len(frame)])
    # Polars first joins a frame's chunks, which for a slice it can do while the engine runs.
    parts = map(pyarrow.RecordBatchReader.from_stream, frame.iter_slices(SLICE_ROWS))
    schema = pyarrow.RecordBatchReader.from_stream(frame.head(1)).schema
    return pyarrow.RecordBatchReader.from_batches(schema, chain.from_iterable(parts))


def _of_pandas(frame: Any) -> Any:
    """pandas' own conversion would keep the engine waiting for about half as long as the replay takes."""
    import pyarrow

    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    found = [*frame.items(), *((name, frame.index.get_level_values(name)) for name in levels)]
    found = [(str(name), column) for name, column in found if is_event_column(name)]
    names, columns = [name for name, _ in found], [_sliceable(column) for _, column in found]

    def table(start: int, rows: int) -> Any:
        parts = [column[start : start + rows] for column in columns]
        return pyarrow.table(
            [pyarrow.array(part) if hasattr(part, "dtype") else part for part in parts], names
        )

    def batches() -> Iterator[Any]:
        for start in range(0, len(frame), SLICE_ROWS):
            yield from table(start, SLICE_ROWS).to_batches()

    return pyarrow.RecordBatchReader.from_batches(table(0, 0).schema, batches())


def _sliceable(column: Any) -> Any:
    """An Arrow array, or an array of pandas whose slices are converted while the engine runs."""
    import numpy
    import pyarrow

    if isinstance(column.dtype, numpy.dtype) and column.dtype.kind in "iuf":
        # NaN stays, as it counts as an empty cell, so nothing is copied.
        return pyarrow.array(column.to_numpy())
    if column.dtype.kind in "iufbM" and not hasattr(column.dtype, "pyarrow_dtype"):
        return column.array
    try:
        return pyarrow.array(column, from_pandas=True)
    except (TypeError, ValueError, OverflowError):
        # Values of several types each mean what their text does.
        return pyarrow.array([str(value) for value in column], mask=numpy.asarray(column.isna()))
