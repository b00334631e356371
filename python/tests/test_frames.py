"""Events from frames and from a feed of one's own, against the command's results for the files."""

import datetime as dt
import decimal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import files_in, succeed

import bondtape

PLAIN = ["time", "symbol", "type", "side", "order_id", "price", "qty", "trade_id"]
WORDS = pl.col("symbol", "type", "side")
LOCAL = pl.col("time").dt.convert_time_zone("Europe/Moscow").dt.replace_time_zone(None)

FORMS: dict[str, Callable[[pl.DataFrame], Any]] = {
    "polars": lambda frame: frame,
    "categories": lambda frame: frame.with_columns(WORDS.cast(pl.Categorical)),
    "no more": lambda frame: frame.select(reversed(PLAIN)).with_columns(other=pl.lit([1])),
    "naive microseconds": lambda frame: frame.with_columns(LOCAL.dt.cast_time_unit("us")),
    "epoch": lambda frame: frame.with_columns(pl.col("time").dt.epoch("ns"), pl.col("qty").cast(pl.Int32)),
    "decimals": lambda frame: frame.with_columns(pl.col("price").cast(pl.String).cast(pl.Decimal(18, 4))),
    "short floats": lambda frame: frame.with_columns(pl.col("price").cast(pl.Float32)),
    "text": lambda frame: frame.with_columns(LOCAL).cast(pl.String),
    "pandas with NaN": lambda frame: frame.to_pandas(),
    "pandas categories": lambda frame: frame.to_pandas().astype({"symbol": "category"}).set_index("time"),
    "pandas of its own types": lambda frame: frame.to_pandas().convert_dtypes(),
    "pandas on Arrow": lambda frame: frame.to_pandas(use_pyarrow_extension_array=True),
    "pandas objects": lambda frame: (
        frame.with_columns(LOCAL).to_pandas().astype(object).assign(other=[1, "a"] * 1500)
    ),
    "null type": lambda frame: frame.with_columns(mode=None, other=pl.lit(1, pl.Int128)),
    "slices": lambda frame: pa.Table.from_batches(frame.to_arrow().to_batches(7)),
    "two": lambda frame: frame.with_columns(day=pl.col("time").dt.date()).partition_by("day")[::-1],
}


@pytest.fixture(scope="module")
def events(days: Path) -> pl.DataFrame:
    return pl.DataFrame(bondtape.read_events(days))


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_closes_with_the_files_bytes(
    form: str,
    events: pl.DataFrame,
    days: Path,
    expected: Path,
    tmp_path: Path,
    monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.setattr("bondtape._frames.SLICE_ROWS", 701)
    bondtape.replay(FORMS[form](events), days / "bonds.csv", days / "curve.json", out=tmp_path)
    assert files_in(tmp_path) == files_in(expected / "out")


def test_frames_and_files_are_merged(
    events: pl.DataFrame, days: Path, expected: Path, tmp_path: Path
) -> None:
    inputs: list[Any] = [days / "OrderLog20260626.txt", events.head(1500)]
    bondtape.replay(
        inputs, pd.read_csv(days / "bonds.csv", parse_dates=["maturity"]), days / "curve.json", out=tmp_path
    )
    assert files_in(tmp_path) == files_in(expected / "out")


def test_events_are_the_rows_of_convert(events: pl.DataFrame, days: Path, expected: Path) -> None:
    assert events.equals(pl.read_csv(expected / "events.csv", schema=events.schema))
    assert [len(batch) for batch in bondtape.read_events(days, batch_rows=1400)] == [1400, 1400, 200]
    symbol = events["symbol"][0]
    cut = bondtape.read_events(days, symbols=symbol, start=dt.time(12), end="13:00").to_polars()
    text = succeed("convert", days, "--symbol", symbol, "--from", "12:00", "--to", "13:00")
    assert cut.equals(pl.read_csv(text.encode(), schema=events.schema))


def one_add(**columns: Any) -> Any:
    row = dict(time="2026-06-25 10:00", symbol="A", type="add", side="buy", order_id=1, price=99, qty=5)
    return pa.table({**{name: [value] for name, value in row.items()}, **columns})


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_naive_time_of_any_unit_is_exchange_time(unit: str) -> None:
    engine = bondtape.Engine(bondtape.Bond.ofz("A", 7, "2030-01-01"))
    time = pa.array([dt.datetime(2026, 6, 25, 10)], pa.timestamp(unit))
    engine.process_batch(one_add(time=time, side=["sell"], price=[100], more=[False]))
    updates = engine.process_batch(one_add(time=time, order_id=[2], more=[False]))
    assert set(updates.to_polars()["time"]) == {dt.datetime(2026, 6, 25, 7, tzinfo=dt.timezone.utc)}
    assert engine.book("A") == ([(99, 5, 1)], [(100, 5, 1)])


@pytest.mark.parametrize(
    ("columns", "text"),
    [
        (dict(price=[-1.5]), 'price "-1.5" is negative'),
        (dict(qty=[2.5]), 'qty "2.5" is not a whole number'),
        (dict(side=[None]), "side is missing"),
        (dict(order_id=[2.0**60]), "order_id .* lost digits"),
        (dict(symbol=[[1]]), "symbol holds a value of the type List"),
        (dict(time=[1782370800]), "time .* nanoseconds"),
    ],
)
def test_a_bad_cell_names_its_row_and_column(columns: dict[str, Any], text: str) -> None:
    with pytest.raises(bondtape.InputError, match=f"^<frame>:1: .*{text}") as raised:
        bondtape.replay(one_add(**columns), strict=True)
    assert (raised.value.file, raised.value.line) == ("<frame>", 1)


def test_a_frame_that_cannot_be_used_says_why(days: Path) -> None:
    with pytest.raises(bondtape.InputError, match="^<frame>: missing column type"):
        bondtape.replay(one_add().drop_columns("type"))
    with pytest.raises(bondtape.InputError, match="no events"):
        bondtape.replay(one_add().slice(0, 0))
    with pytest.raises(bondtape.InputError, match="^<bonds>:1: face") as raised:
        bondtape.replay(days, pd.read_csv(days / "bonds.csv").assign(face="much"))
    assert (raised.value.file, raised.value.line) == ("<bonds>", 1)


def test_an_engine_fed_in_slices_gives_the_commands_files_and_updates(
    events: pl.DataFrame, days: Path, expected: Path, tmp_path: Path
) -> None:
    engine = bondtape.Engine(days / "bonds.csv", days / "curve.json", out=tmp_path)
    tables = [engine.process_batch(part) for part in events.select(PLAIN).iter_slices(37)]
    engine.close_day()
    updates = pa.concat_tables([table.to_arrow() for table in [*tables, engine.take_updates()]])
    assert updates.equals(pq.read_table(expected / "updates.parquet"))
    assert files_in(tmp_path) == files_in(expected / "out")


def test_an_engine_fed_by_rows_gives_the_commands_updates(
    events: pl.DataFrame, days: Path, expected: Path
) -> None:
    engine = bondtape.Engine(
        bondtape.read_bonds(days / "bonds.csv"), bondtape.read_curve(days / "curve.json")
    )
    updates = [update for row in events.iter_rows(named=True) for update in engine.process(**row)]
    close = engine.close_day()
    assert close and close.curve == bondtape.read_close(expected / "out" / str(close.date)).curve
    written = pl.read_parquet(expected / "updates.parquet").head(-len(engine.take_updates()) or 10**9)
    columns = written.select("type", pl.col("time").dt.epoch("ns"), "n", "symbol", pl.coalesce("l", "l_max"))
    assert [update[:5] for update in updates] == columns.rows()
    assert len(engine.closes) == 2


def test_an_engine_logs_a_bad_event_and_a_strict_one_stops(caplog: pytest.LogCaptureFixture) -> None:
    bond, time = bondtape.Bond.ofz("A", 7, "2030-01-01"), dt.datetime(2026, 6, 25, 10)
    engine = bondtape.Engine(bond)
    engine.process(time, "A", "add", "bye", 1, 99.5, 5)
    engine.process(time, "A", "add", "buy", 1, decimal.Decimal("99.5"), 5)
    assert "<feed>:1: malformed row in A: side" in caplog.text
    assert engine.book("A").bids == [(99.5, 5, 1)]
    engine = bondtape.Engine(bond, strict=True)
    with pytest.raises(bondtape.InputError, match="unknown order"):
        engine.process(time, "A", "cancel", order_id=7)
    with pytest.raises(bondtape.UsageError, match="earlier error"):
        engine.book("A")
