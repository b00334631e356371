"""What users pass, as the native calls take it."""

from __future__ import annotations

import datetime as dt
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias

from . import _native
from ._errors import Error, UsageError
from ._frames import is_frame, stream_of


class ArrowStream(Protocol):
    """A frame of pandas, Polars or PyArrow, or anything else with the Arrow stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = FilePath | ArrowStream
Date: TypeAlias = dt.date | str
Config: TypeAlias = FilePath | Mapping[str, object]
Progress: TypeAlias = bool | Callable[[int, int | None], object]
Anchor: TypeAlias = Literal["exchange", "market", "published"]
Method: TypeAlias = Literal["tuned", "plain"]
DateOrder: TypeAlias = Literal["dmy", "mdy"]
DecimalMark: TypeAlias = Literal["point", "comma"]

PROGRESS_EVERY_S = 0.2


def listed(value: object) -> list[Any]:
    """One thing, or the things in a collection."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        return list(value.values())
    is_one = isinstance(value, str | bytes) or is_frame(value)
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def to_date(value: Date) -> dt.date:
    may_have_time = isinstance(value, dt.date) or type(value).__name__ == "datetime64"
    try:
        return dt.date.fromisoformat(str(value)[:10] if may_have_time else str(value))
    except ValueError:
        raise UsageError(f"{value!r} is not a date such as 2026-06-25") from None


def to_path(name: str, value: object) -> str:
    """There is no shell to expand `~`, and a folder of that name is a trap for `rm`."""
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"{name} cannot be of the type {type(value).__name__}")
    return os.path.expanduser(os.fsdecode(value))


def row_count(frame: object) -> int:
    """0 if it is not known."""
    return len(frame) if isinstance(frame, Sized) else 0


class Files:
    """Saves frames and settings as temporary files, and gives errors in them the argument's name."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._names: dict[str, str] = {}

    def path(self, name: str, value: Any) -> FilePath | None:
        if value is None:
            return None
        if name == "config" and isinstance(value, Mapping):
            path = self._new_path(name)
            path.write_text("".join(_toml_lines("", value)), encoding="utf-8")
        elif is_frame(value):
            path = self._new_path(name)
            _native.write_csv(stream_of(value, f"<{name}>", of_events=False), path)
        else:
            return to_path(name, value)
        return path

    def paths(self, name: str, values: object) -> list[FilePath | None]:
        return [self.path(name, value) for value in listed(values)]

    def _new_path(self, name: str) -> Path:
        import tempfile

        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="bondtape-"))
        path = self._folder / f"{name}-{len(self._names)}.csv"
        self._names[str(path)] = f"<{name}>"
        return path

    def __enter__(self) -> Files:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._folder:
            import shutil

            shutil.rmtree(self._folder, ignore_errors=True)
        if isinstance(error, Error):
            for path, name in self._names.items():
                _rename(error, path, name)


def _rename(error: Error, path: str, name: str) -> None:
    def place(line: int | None) -> int | None:
        """A frame's row is the line below the header. Settings have no lines."""
        return line - 1 if line and line > 1 and name != "<config>" else None

    def text(found: re.Match[str]) -> str:
        row = place(int(found[1] or 0))
        return f"{name}:{row}" if row else name

    error.args = (re.sub(re.escape(path) + r"(?::(\d+))?", text, str(error)),)
    if error.file == path:
        error.file, error.line = name, place(error.line)


def _toml_lines(prefix: str, settings: Mapping[str, object]) -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _toml_lines(f"{prefix}{key}.", value)
        else:
            yield f"{prefix}{key} = {json.dumps(value, ensure_ascii=False, default=_plain)}\n"


def _plain(value: Any) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


@contextmanager
def reporter(progress: Progress, label: str) -> Iterator[Callable[[int, int | None], object] | None]:
    """With `True`, a line on standard error."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    next_s = 0.0

    def show(done: int, total: int | None) -> None:
        nonlocal next_s
        if time.monotonic() >= next_s:
            next_s = time.monotonic() + PROGRESS_EVERY_S
            amount = f"{min(done / total, 1):4.0%}" if total else f"{done:,}"
            print(f"\r{label} {amount}", end="", file=sys.stderr, flush=True)

    try:
        yield show
        print(f"\r{label} {'100%':<16}", end="", file=sys.stderr)
    finally:
        print(file=sys.stderr, flush=True)
