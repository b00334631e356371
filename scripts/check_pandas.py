"""Checks that pandas reads bondtape's outputs with the right types.

Usage: python3 scripts/check_pandas.py PATH_TO_BONDTAPE
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from pandas.api import types

DAY = Path(__file__).resolve().parents[1] / "replay-data" / "simulated-day"


def check(table: pd.DataFrame, floats: list[str], texts: list[str], time: str) -> None:
    assert len(table) > 0
    assert isinstance(table[time].dtype, pd.DatetimeTZDtype), table.dtypes
    assert all(types.is_float_dtype(table[name]) for name in floats), table.dtypes
    assert all(types.is_string_dtype(table[name].dropna()) for name in texts), table.dtypes


def main(bondtape: Path, out: Path) -> None:
    def run(*args: str | Path, to: str = "log") -> Path:
        with (out / to).open("wb") as file:
            subprocess.run([bondtape, *args], check=True, stdout=file)
        return out / to

    run("replay", DAY, "--out", out, "--updates", out / "updates.parquet")
    updates = pd.read_parquet(out / "updates.parquet")
    values = updates.columns.drop(["time", "type", "symbol", "n"])
    check(updates, list(values), ["type", "symbol"], "time")
    assert types.is_integer_dtype(updates["n"])
    assert list(updates["n"]) == list(range(1, len(updates) + 1))

    scores = pd.read_csv(next(out.glob("*/liquidity.csv")), parse_dates=["l_max_time"])
    check(scores, ["l_max", "turnover", "lqx", "rating"], ["symbol"], "l_max_time")
    streamed = updates.groupby("symbol")["l_max"].max()
    assert (scores.set_index("symbol")["l_max"] - streamed).abs().max() < 1e-6

    events = pd.read_csv(run("convert", DAY, to="events.csv"), parse_dates=["time"])
    check(events, ["price"], ["symbol", "type", "side"], "time")
    assert types.is_integer_dtype(events["order_id"])
    assert types.is_bool_dtype(events["more"])
    assert updates["time"].isin(events["time"].dt.tz_convert("UTC")).all()

    symbol = str(events["symbol"].iloc[0])
    book = run("book", DAY, "--symbol", symbol, "--every-event", "--format", "csv", to="book.csv")
    check(pd.read_csv(book, parse_dates=["time"]), ["bid_price_1", "ask_price_10"], [], "time")
    print(f"pandas {pd.__version__} reads {len(updates)} updates and {len(events)} events")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]).resolve(), Path(folder))
