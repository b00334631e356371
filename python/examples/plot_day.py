"""Replays the simulated day, and plots its curve and the L of its most traded bond.

    python python/examples/plot_day.py replay-data/simulated-day day.png

It needs matplotlib, pandas and PyArrow.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import bondtape

day, picture = sys.argv[1:]
close = bondtape.replay(day, updates=True, topics="liquidity")[-1]
assert close.curve, "the day has no curve"

opening = bondtape.Curve(close.curve_history.to_pandas().drop(columns="time").iloc[0])
symbol = close.liquidity.to_pandas().nlargest(1, "turnover")["symbol"].iloc[0]
updates = close.updates.to_pandas()
of_bond = updates[updates["symbol"] == symbol]

figure = Figure(figsize=(11, 4), layout="constrained")
figure.suptitle(f"Simulated market, {close.date}")
left, right = figure.subplots(1, 2)

years = np.linspace(0.25, 20, 80)
left.plot(years, opening.yield_pct(years), label="Opening", linestyle="--")
left.plot(years, close.curve.yield_pct(years), label="Close")
left.set(title="Zero-coupon curve", xlabel="Term, years", ylabel="Yield, %")
left.legend()

times = of_bond["time"].dt.tz_convert("Europe/Moscow")
right.step(
    times.dt.hour + times.dt.minute / 60 + times.dt.second / 3600, of_bond["l"], where="post", linewidth=0.8
)
right.set(title=f"Liquidity of {symbol}", xlabel="Hour in Moscow", ylabel="L")

figure.savefig(picture)
print(close)
