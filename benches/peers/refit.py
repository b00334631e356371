"""Refits a Nelson-Siegel curve in QuantLib after each trade. JSON in, JSON out; src/refit.rs calls it."""

import csv
import json
import statistics
import sys
import time
from typing import Any

import QuantLib as ql  # type: ignore[import-untyped,import-not-found,unused-ignore]

DAY_COUNT = ql.Actual365Fixed()
ACCURACY = 1e-10
MAX_EVALUATIONS = 10_000
# Level, slope, bend and decay, near any rouble curve.
FIRST_GUESS = [0.15, -0.02, -0.05, 1.0]


def helper(terms: dict[str, str], quote: Any, today: Any) -> Any:
    """An OFZ, whose coupons fall a fixed number of days apart, settled the next day."""
    dates = [ql.DateParser.parseISO(terms["maturity"])]
    while dates[0] > today:
        dates.insert(0, dates[0] - int(terms["period_days"]))
    coupons = [float(terms["coupon_pct"]) / 100]
    return ql.FixedRateBondHelper(ql.QuoteHandle(quote), 1, 100.0, ql.Schedule(dates), coupons, DAY_COUNT)


def main() -> None:
    request = json.load(sys.stdin)
    today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(request["date"])
    quotes = {symbol: ql.SimpleQuote(price) for symbol, price in request["prices"].items()}
    with open(request["bonds"], encoding="utf-8", newline="") as file:
        bonds = [terms for terms in csv.DictReader(file) if terms["symbol"] in quotes]
    helpers = [helper(terms, quotes[terms["symbol"]], today) for terms in bonds]
    # The default solver, a simplex, is many times slower. Each refit starts from the last solution.
    method = ql.NelsonSiegelFitting(ql.Array(), ql.LevenbergMarquardt())
    guess = ql.Array(FIRST_GUESS)
    curve = ql.FittedBondDiscountCurve(today, helpers, DAY_COUNT, method, ACCURACY, MAX_EVALUATIONS, guess)
    curve.discount(1.0)

    seconds = []
    for symbol, price in request["trades"]:
        # A trade at the last price would set off no refit.
        quotes[symbol].setValue(price if price != quotes[symbol].value() else price + 0.001)
        started = time.perf_counter()
        curve.discount(1.0)
        seconds.append(time.perf_counter() - started)

    answer = {
        "version": ql.__version__,
        "bonds": len(helpers),
        "refit_s": statistics.median(seconds),
        "yields_pct": [100 * (curve.discount(years) ** (-1 / years) - 1) for years in request["years"]],
    }
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
