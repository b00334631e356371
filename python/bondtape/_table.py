"""Tables that other libraries take through the Arrow stream interface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import UsageError

if TYPE_CHECKING:
    import pandas
    import polars

SHOWN_ROWS = 5


class ArrowRows:
    """Stands in for a native table after unpickling."""

    def __init__(self, table: Any) -> None:
        self._table = table
        self.columns: list[str] = table.column_names
        self.rows: int = table.num_rows

    def stream(self) -> object:
        return self._table.__arrow_c_stream__()

    def head(self, rows: int) -> list[list[str]]:
        columns = [column.cast("string").fill_null("").to_pylist() for column in self._table[:rows].columns]
        return [list(row) for row in zip(*columns, strict=True)]


class Table:
    """Rows in memory, with UTC timestamps and nulls. It can be read any number of times.

    `polars.DataFrame(table)`, `pyarrow.table(table)` and `pandas.DataFrame.from_arrow(table)` take it.
    """

    def __init__(self, native: _native.NativeTable | ArrowRows) -> None:
        self._native = native

    @property
    def columns(self) -> list[str]:
        """The columns' names."""
        return self._native.columns

    def __len__(self) -> int:
        return self._native.rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def to_arrow(self) -> Any:
        """Give it as a `pyarrow.Table`."""
        import pyarrow

        return pyarrow.table(self)

    def to_pandas(self) -> pandas.DataFrame:
        """Give it as a pandas frame, which needs PyArrow. Ids stay integers where some are missing."""
        import pandas
        import pyarrow

        types = {pyarrow.uint64(): pandas.UInt64Dtype()}
        frame: pandas.DataFrame = self.to_arrow().to_pandas(types_mapper=types.get, date_as_object=False)
        return frame

    def to_polars(self) -> polars.DataFrame:
        """Give it as a Polars frame."""
        import polars

        return polars.DataFrame(self)

    def __getstate__(self) -> tuple[Any]:
        try:
            return (self.to_arrow(),)
        except ImportError as error:
            raise UsageError("pickling a table or a close needs PyArrow") from error

    def __setstate__(self, state: tuple[Any]) -> None:
        self._native = ArrowRows(*state)

    def __repr__(self) -> str:
        rows = [self.columns, *self._native.head(SHOWN_ROWS)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([f"<bondtape.Table of {len(self):,} rows>", *lines])

    def _repr_html_(self) -> str:
        from html import escape

        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", row) for row in self._native.head(SHOWN_ROWS))
        return f"<table>{line('th', self.columns)}{body}</table><p>bondtape.Table of {len(self):,} rows</p>"
