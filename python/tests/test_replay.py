"""A replay from Python against the command's."""

import _thread
import csv
import datetime as dt
import json
import os
import threading
from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import DATES, files_in, succeed

import bondtape


def assert_rounds_to(table: bondtape.Table, path: Path) -> None:
    """The file is the table, with each number at the decimals that the file has."""
    with path.open() as file:
        written = list(csv.DictReader(file))
    assert table.columns == list(written[0])
    for row, texts in zip(table.to_arrow().to_pylist(), written, strict=True):
        for name, text in texts.items():
            if isinstance(row[name], float):
                assert float(f"{row[name]:.{len(text.partition('.')[2])}f}") == float(text)
            elif isinstance(row[name], dt.datetime):
                assert row[name] == pd.Timestamp(text)
            else:
                assert ("" if row[name] is None else str(row[name])) == text


def test_out_has_the_commands_bytes(days: Path, expected: Path, tmp_path: Path) -> None:
    bondtape.replay(days, out=tmp_path / "out", updates=tmp_path / "updates.parquet")
    assert files_in(tmp_path / "out") == files_in(expected / "out")
    assert (tmp_path / "updates.parquet").read_bytes() == (expected / "updates.parquet").read_bytes()


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        (dict(anchor="market", method="plain"), "--anchor market --method plain"),
        (dict(no_curve=True, jobs=2), "--no-curve --jobs 2"),
        (dict(settlement_days=3, strict=True, fresh=True), "--settlement-days 3 --strict --fresh"),
        (dict(config={"market": {"settlement_days": 0}}), "--settlement-days 0"),
    ],
)
def test_options_are_the_commands(days: Path, tmp_path: Path, options: dict[str, Any], flags: str) -> None:
    bondtape.replay([days], out=tmp_path / "ours", **options)
    succeed("replay", days, "--out", tmp_path / "theirs", *flags.split())
    assert files_in(tmp_path / "ours") == files_in(tmp_path / "theirs")


def test_tables_hold_what_the_files_do(
    days: Path, expected: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    closes = bondtape.replay(days, updates=True)
    assert not os.listdir()
    assert [str(close.date) for close in closes] == DATES
    for close in closes:
        folder = expected / "out" / str(close.date)
        stored = bondtape.read_close(folder)
        for one in (close, stored):
            assert_rounds_to(one.liquidity, folder / "liquidity.csv")
            assert_rounds_to(one.spreads, folder / "spreads.csv")
        assert close.curve and close.curve == stored.curve
        assert close.curve_history.to_polars().row(-1)[1:] == close.curve.params
        assert close.events_read == json.loads((folder / "quality.json").read_text())["events_read"] == 1500
        assert close.updates.to_polars()["n"].to_list() == list(range(1, len(close.updates) + 1))
    assert closes.updates.to_arrow().drop_columns("date").equals(pq.read_table(expected / "updates.parquet"))
    assert closes.curves.to_polars()["date"].cast(pl.String).to_list() == DATES


def test_each_library_takes_a_table_again_and_again(days: Path) -> None:
    table = bondtape.replay(days, no_curve=True)[0].spreads
    for _ in range(2):
        assert pa.table(table)["g_spread_bp"].null_count == len(table) == 10
        assert pl.DataFrame(table)["g_spread_bp"].null_count() == 10
        assert table.to_pandas()["g_spread_bp"].isna().all()
    assert "g_spread_bp" in repr(table) and "<td>SU" in table._repr_html_()


@pytest.mark.parametrize(
    ("options", "kind", "text"),
    [
        (dict(bonds="absent.csv"), bondtape.FileError, "absent.csv"),
        (dict(anchor="moon"), bondtape.UsageError, "expected one of exchange"),
        (dict(speed=0), bondtape.UsageError, "above 0"),
        (dict(jobs=0), bondtape.UsageError, "jobs"),
        (dict(jobs=2, updates=True), bondtape.UsageError, "side by side"),
        (dict(no_curve=True, anchor="market"), bondtape.UsageError, "without a curve"),
        (dict(topics=["curves"]), bondtape.UsageError, "topics"),
        (dict(config={"curve.mood": 1}), bondtape.InputError, "<config>: .*mood"),
        (dict(date="soon"), bondtape.UsageError, "not a date"),
        (dict(bonds=5), bondtape.UsageError, "bonds cannot be"),
        (dict(queue="http://127.0.0.1:1"), bondtape.UsageError, "nats://"),
    ],
)
def test_wrong_options_raise_their_kind(
    days: Path, options: dict[str, Any], kind: type[Exception], text: str
) -> None:
    with pytest.raises(kind, match=text):
        bondtape.replay(days, **options)


def test_a_bad_row_is_counted_or_raised_with_its_file_and_line(tmp_path: Path) -> None:
    path = tmp_path / "events.csv"
    rows = [
        "time,symbol,type,side,order_id,price,qty",
        *(f"2026-06-25 10:00,A,add,buy,{n},{n},5" for n in "1x"),
    ]
    path.write_text("\n".join(rows) + "\n")
    bond = bondtape.Bond.ofz("A", 7, "2030-01-01")
    (close,) = bondtape.replay(path, bonds=bond)
    assert close.quality.to_polars().rows() == [("malformed_row", 1, 1)]
    assert close.fault_examples.to_polars().row(0)[:4] == ("malformed_row", str(path), 3, "A")
    for fail in (lambda: bondtape.replay(path, bonds=bond, strict=True), bondtape.read_events(path).read_all):
        with pytest.raises(bondtape.InputError) as raised:
            fail()
        assert (raised.value.file, raised.value.line) == (str(path), 3)
    assert bondtape.read_events(path, strict=False).to_polars()["type"].to_list() == ["add", "gap"]
    with pytest.raises(bondtape.StoredError):
        bondtape.read_close(tmp_path)


def test_progress_ends_at_the_size_of_the_input(days: Path, capsys: pytest.CaptureFixture[str]) -> None:
    seen: list[tuple[int, int | None]] = []
    bondtape.replay(days, no_curve=True, progress=lambda done, total: seen.append((done, total)))
    size = sum(path.stat().st_size for path in days.glob("OrderLog*"))
    assert seen[-1] == (size, size)
    bondtape.replay(days, no_curve=True, progress=True)
    assert "replaying 100%" in capsys.readouterr().err


def test_ctrl_c_from_a_python_thread_stops_long_calls_and_leaves_no_files(days: Path, tmp_path: Path) -> None:
    def interrupting() -> Any:
        thread = threading.Thread(target=_thread.interrupt_main)
        return lambda done, total: thread.start() if done and thread.ident is None else None

    with pytest.raises(KeyboardInterrupt):
        bondtape.replay(days, speed=1, out=tmp_path / "out", progress=interrupting())
    with pytest.raises(KeyboardInterrupt):
        bondtape.simulate(tmp_path / "day", events=10**9, instruments=2, progress=interrupting())
    assert not list(tmp_path.glob("*/[!.]*"))
