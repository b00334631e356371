"""Closes in a cache, or from another process."""

import multiprocessing
import pickle
from pathlib import Path

import pytest
from conftest import DATES

import bondtape

TABLES = ("liquidity", "spreads", "curve_history", "quality", "fault_examples", "updates")


def test_closes_from_another_process_are_whole(days: Path) -> None:
    closes = bondtape.replay(days, updates=True)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        sent = pool.apply(bondtape.replay, [days], {"updates": True})
    copies = pickle.loads(pickle.dumps(sent))
    mixed = bondtape.Closes([closes[0], copies[1]])
    for ours, theirs in [(copies, closes), (mixed, closes), (copies[1], closes[1])]:
        for name in TABLES:
            assert getattr(ours, name).to_arrow() == getattr(theirs, name).to_arrow()
    assert copies.curves.to_polars().equals(closes.curves.to_polars())
    assert (repr(copies), copies[0].curve) == (repr(closes), closes[0].curve)
    assert "l_max_time" in repr(copies[0].liquidity) and DATES[0] in repr(copies.updates)
    for both in (closes, copies):
        assert both[1:].curves.to_polars()["date"].cast(str).to_list() == DATES[1:]


def test_a_pickled_close_still_says_what_it_lacks(expected: Path) -> None:
    close = pickle.loads(pickle.dumps(bondtape.read_close(expected / "out" / DATES[0])))
    assert len(close.liquidity) == 10
    for name, cause in [("updates", "updates=True"), ("curve_history", "a stored close")]:
        with pytest.raises(bondtape.UsageError, match=cause):
            getattr(close, name)
