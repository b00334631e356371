"""Prices, products and the simulator."""

import datetime as dt
import math
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pytest
from conftest import files_in, succeed

import bondtape

# Moscow Exchange's curve of 2026-06-24.
PARAMS = [1521.439389, -171.755139, -574.458809, 0.860877, 0.049362, 0.678947, 0.129863, -2.920334, 3.347373]
CURVE = bondtape.Curve([*PARAMS, 4.310632, -1.328817, 0, 0])

# A made-up bond, with its quotes and trades.
BONDS = """symbol,currency,face,coupon_pct,frequency,day_count,maturity,outstanding,country,issuer_kind
X,USD,1000,6,2,30E/360,2034-06-15,1e9,,sovereign
"""
QUOTES = """date,vendor,vendor_kind,symbol,bid,ask
2024-01-31,a,otc,X,99,101
2024-01-31,b,otc,X,99.5,100.5
2024-02-01,a,otc,X,101.5,102.5
"""
TRADES = "date,symbol,price,face_amount\n2024-01-31,X,100,1e8\n2024-02-01,X,102,1e8\n"


def test_a_curve_gives_the_published_yield_on_numbers_and_arrays() -> None:
    assert f"{CURVE.yield_pct(1):.4f}" == "13.4350"
    assert CURVE.discount(2) == pytest.approx((1 + CURVE.yield_pct(2) / 100) ** -2, rel=1e-14)
    years = np.arange(1, 7).reshape(2, 3).T
    assert CURVE.yield_pct(years).tolist() == [[CURVE.yield_pct(float(one)) for one in row] for row in years]
    assert np.isnan(CURVE.yield_pct([-1, math.nan])).all()
    assert pickle.loads(pickle.dumps(CURVE)) == CURVE


def test_a_bond_with_one_payment_has_the_textbook_values() -> None:
    bond, settlement = bondtape.Bond("Z", "RUB", 1000, "2027-06-25"), dt.date(2026, 6, 25)
    assert bond.yield_pct([80, 50], settlement) == pytest.approx([25, 100], rel=1e-12)
    assert bond.price(25, settlement) == pytest.approx(80, rel=1e-12)
    assert bond.duration_years(25, settlement) == pytest.approx(1, rel=1e-12)
    for spread_bp in (CURVE.g_spread_bp(bond, 80, settlement), CURVE.z_spread_bp(bond, 80, settlement)):
        assert spread_bp == pytest.approx(2500 - 1343.50, abs=0.01)
    assert math.isnan(bond.yield_pct(-5, settlement))
    with pytest.raises(bondtape.InputError, match="Z has no yield on 2030-01-01"):
        bond.price(5, "2030-01-01")


def test_an_ofz_has_the_exchanges_figures() -> None:
    bond = pickle.loads(pickle.dumps(bondtape.Bond.ofz("SU26238RMFS4", 7.1, "2041-05-15")))
    assert f"{bond.accrued_pct('2026-06-25'):.3f} {bond.yield_pct(54.185, '2026-06-25'):.2f}" == "0.428 15.34"
    assert repr(bond) == "<bondtape.Bond SU26238RMFS4 RUB 7.1% 2041-05-15>"


def test_a_bonds_values_are_those_of_the_close(days: Path) -> None:
    close, bonds = bondtape.replay(days)[0], bondtape.read_bonds(days / "bonds.csv")
    assert close.curve
    for row in close.spreads.to_polars().iter_rows(named=True):
        assert close.curve.z_spread_bp(bonds[row["symbol"]], row["price"], "2026-06-26") == row["z_spread_bp"]


@pytest.mark.parametrize(
    ("function", "words", "text", "name"),
    [
        (bondtape.composite_quotes, ["quotes"], QUOTES, "quotes.csv"),
        (bondtape.cbonds_indices, ["index", "cbonds", "--quotes"], QUOTES, "indices.csv"),
        (bondtape.ccil_indices, ["index", "ccil", "--trades"], TRADES, "indices.csv"),
    ],
)
def test_products_are_the_commands(
    function: Any, words: list[str], text: str, name: str, tmp_path: Path
) -> None:
    table, bonds = tmp_path / "table.csv", tmp_path / "bonds.csv"
    table.write_text(text)
    bonds.write_text(BONDS)
    succeed(*words, table, "--bonds", bonds, "--out", tmp_path / "theirs")
    ours = function(table, bonds, out=tmp_path / "ours").to_polars()
    assert files_in(tmp_path / "ours") == files_in(tmp_path / "theirs")
    written = pl.read_csv(tmp_path / "theirs" / name, try_parse_dates=True)
    assert ours[:, :2].equals(written[:, :2])
    for column in ours.columns[2:7]:
        assert ours[column].to_list() == pytest.approx(written[column].to_list(), abs=5e-5)
    frames = [pl.read_csv(path, try_parse_dates=True) for path in (table, bonds)]
    assert function(*frames).to_polars().equals(ours)


def test_the_simulator_writes_the_commands_bytes(tmp_path: Path) -> None:
    ours = bondtape.simulate(
        tmp_path / "ours",
        seed=3,
        events=500,
        instruments=4,
        auctions=True,
        icebergs=True,
        negotiated=True,
        jump_bp=-20,
        publish_every_s=3600,
        offsets=False,
        trade_share=0.1,
        date="2026-03-02",
    )
    flags = "--seed 3 --events 500 --instruments 4 --auctions --icebergs --negotiated --jump -20 --no-offsets"
    flags += " --publish-every 3600 --trade-share 0.1 --date 2026-03-02"
    succeed("simulate", *flags.split(), "--out", tmp_path / "theirs")
    assert files_in(ours) == files_in(tmp_path / "theirs")
    with pytest.raises(bondtape.UsageError, match="days is 0"):
        bondtape.simulate(tmp_path, days=0)
