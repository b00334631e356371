"""What a notebook hands in that could be misread."""

import datetime as dt
import decimal
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import DATES

import bondtape

CURVE = bondtape.Curve([1500, -170, -570, 0.9, *[0] * 9])
# It yields 25% at 80 on the first date.
ZERO = bondtape.Bond("Z", "RUB", 1000, "2027-06-25")
TIME = "2026-06-25 10:00:00"


@pytest.mark.parametrize(
    "years",
    [
        np.array([365], dtype="m8[D]"),
        np.timedelta64(365, "D"),
        pd.Series(pd.to_datetime(["2030-01-01"])),
        pd.Series(pd.to_datetime(["2030-01-01"], utc=True)),
        pd.Series(pd.to_timedelta([365], unit="D")),
        pl.Series([dt.date(2030, 1, 1)]),
        [np.timedelta64(365, "ns"), None],
        [True],
        [1j],
        [[1], [1, 2]],
        "x",
        10**400,
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_not_a_number_is_not_taken_for_one(years: Any) -> None:
    with pytest.raises(bondtape.UsageError, match="number"):
        CURVE.yield_pct(years)


def test_a_missing_value_is_nan_however_it_is_marked() -> None:
    given: list[Any] = [
        np.ma.array([80, 50], mask=[False, True]),
        pd.Series([80, pd.NA]),
        pd.Series([80, None], dtype="Float64"),
        pl.Series([80, None]),
        iter([decimal.Decimal(80), None]),
    ]
    for prices in given:
        assert ZERO.yield_pct(prices, DATES[0]) == pytest.approx([25, math.nan], nan_ok=True)
    assert math.isnan(ZERO.price(-100, DATES[0])) and np.isnan(ZERO.price([-100], DATES[0])).all()


def test_a_date_of_numpy_is_a_settlement() -> None:
    settlement: Any = np.datetime64(DATES[0], "ns")
    assert ZERO.yield_pct(80, settlement) == pytest.approx(25)


def test_an_engine_refuses_a_mistyped_field_and_counts_an_absurd_id() -> None:
    engine = bondtape.Engine(ZERO)
    with pytest.raises(bondtape.UsageError, match="no field prize"):
        engine.process(TIME, "Z", "add", "buy", 1, prize=80, qty=5)
    engine.process(TIME, "Z", "add", "buy", 1, 80, 5, trade_id=None)
    assert engine.book("Z", 10**30).bids == [(80, 5, 1)]
    with pytest.raises(bondtape.UsageError, match="depth"):
        engine.book("Z", -1)
    engine.process(TIME, "Z", "add", "buy", 2**200, 80, 5)
    close = engine.close_day()
    assert close and (close.events_read, close.events_refused) == (2, 1)


def test_wide_integers_of_polars_are_ids() -> None:
    event = dict(time=TIME, symbol="Z", type="add", side="buy", price=80, qty=5)
    frame = pl.DataFrame([event] * 2).with_columns(order_id=pl.Series([2**63, 2**63 + 1], dtype=pl.Int128))
    engine = bondtape.Engine(ZERO, strict=True)
    engine.process_batch(frame)
    assert engine.book("Z").bids == [(80, 10, 2)]


def test_symbols_may_be_a_series_but_not_empty(days: Path) -> None:
    symbols = pd.read_csv(days / "bonds.csv")["symbol"][:2]
    assert set(bondtape.read_events(days, symbols=symbols).to_polars()["symbol"]) == set(symbols)
    with pytest.raises(bondtape.UsageError, match="symbols is empty"):
        bondtape.read_events(days, symbols=symbols[:0])


def test_a_tilde_is_the_home_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    bondtape.simulate("~/day", events=50, instruments=2)
    bondtape.replay("~/day", curve=bondtape.read_curve("~/day/curve.json"), out="~/out", updates="~/u.jsonl")
    assert bondtape.read_close(f"~/out/{DATES[0]}").events_read == 50
    assert len(bondtape.read_events("~/day").read_all()) == 50
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_curve_that_nothing_moved_is_logged(caplog: pytest.LogCaptureFixture) -> None:
    event = dict(time=TIME, symbol="Z", type="add", side="buy", order_id=1, price=80, qty=5)
    bondtape.replay(pl.DataFrame([event]), ZERO, CURVE)
    assert f"{DATES[0]}: the curve is the starting one" in caplog.text


def test_a_lease_needs_a_queue(days: Path) -> None:
    with pytest.raises(bondtape.UsageError, match="needs a queue"):
        bondtape.replay(days, lease=5)


def test_the_client_refuses_a_wrong_address_and_never_prints_a_token() -> None:
    for url in ("127.0.0.1:99999", "http://[::1"):
        with pytest.raises(bondtape.UsageError, match="an address"):
            bondtape.follow(url)
    with pytest.raises(bondtape.UsageError, match="^a token is one line of ASCII$"):
        bondtape.follow("127.0.0.1:1", token="two\nlines", give_up_after_s=0)
