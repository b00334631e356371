"""The calls that run a whole job. Each releases the GIL, and stops on Ctrl-C."""

import datetime as dt
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import _native
from ._arguments import (
    Anchor,
    Config,
    Date,
    DateOrder,
    DecimalMark,
    FilePath,
    Files,
    Method,
    Progress,
    Source,
    listed,
    reporter,
    row_count,
    to_date,
    to_path,
)
from ._close import Close, Closes
from ._errors import UsageError
from ._frames import is_frame, stream_of
from ._market import Bonds, Curves, native_options
from ._table import Table

LOGGED_WARNINGS = 5


def replay(
    inputs: Source | Iterable[Source],
    bonds: Bonds | None = None,
    curve: Curves | None = None,
    *,
    out: FilePath | None = None,
    updates: bool | FilePath = False,
    topics: str | Iterable[str] | None = None,
    progress: Progress = False,
    anchor: Anchor | None = None,
    method: Method | None = None,
    no_curve: bool = False,
    config: Config | None = None,
    calendar: Source | None = None,
    settlement_days: int | None = None,
    date: Date | None = None,
    base: Source | None = None,
    fx: Source | None = None,
    published: Source | Iterable[Source] | None = None,
    stop_list: Source | None = None,
    templates: FilePath | None = None,
    fresh: bool = False,
    strict: bool = False,
    allow_unknown: bool = False,
    speed: float | None = None,
    jobs: int | None = None,
    queue: str | None = None,
    lease: float | None = None,
    ca_file: FilePath | Iterable[FilePath] | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Closes:
    """Play market data through the engine, as `bondtape replay` does, and give each trading day's close.

    Args:
        inputs: Files, folders, archives, or frames with the columns of an events file, merged by time.
        bonds: Terms: files, frames or `Bond`s. The default is the table in an input folder.
        curve: What to start from: files, or a `Curve`. The default is the JSON curve in an input folder.
            A close's curve is only its parameters: to go on from a day exactly, use `out`.
        out: Write each close to `out/YYYY-MM-DD/`, and go on from the last earlier one there.
        updates: `True` keeps every update in `Close.updates`. A path streams them to JSON Lines or Parquet.
        topics: Make only some of the updates `curve`, `liquidity` and `liquidity_max`.
        progress: `True` shows it on standard error. A function is called with the bytes done and their total.
        anchor: Follow the exchange's close, fit the bonds, or take in the exchange's live curve.
        method: Move the curve by our own filter, or by the methodology's steps alone.
        no_curve: Books and liquidity alone, which need no earlier day.
        config: Settings to change: a TOML file, or a mapping such as `{"curve.min_age_s": 1}`.
        calendar: Business days.
        settlement_days: Business days from a trade to its settlement. The default is 1.
        date: The date of an input that does not give one.
        base: The calculation base, in place of the curve's or a reviewed one.
        fx: Exchange rates for ranking turnover: `date`, `currency`, `rate`.
        published: The exchange's curves, to compare ours with.
        stop_list: Vendors to leave out of the composite quotes.
        templates: The FAST templates of a packet capture.
        fresh: Do not go on from an earlier close in `out`.
        strict: Raise `InputError` at the first bad row. Otherwise `Close.quality` counts it.
        allow_unknown: With `strict`, do not stop at instruments without terms.
        speed: Pace by event time: 1 is real time.
        jobs: Replay this many days at a time. It needs files, and a history in `curve` or `no_curve`.
        queue: Have `bondtape worker`s replay the days, through `nats://HOST:PORT[/NAME]`.
        lease: Give a day to another worker when its own has been silent for this many seconds.
        ca_file: Further root certificates for `queue`.
        date_order: How to read a date such as 03/04/2026.
        decimal_mark: How to read a size or a sum such as 1,234.
    """
    sources = listed(inputs)
    frames = [source for source in sources if is_frame(source)]
    if not sources:
        raise UsageError("there is no input")
    if queue is not None and (frames or jobs is not None):
        raise UsageError("a queue takes only files, and no jobs")
    if queue is None and lease is not None:
        raise UsageError("a lease needs a queue")
    names = ["<frame>"] if len(frames) == 1 else [f"<frame {n}>" for n in range(1, len(frames) + 1)]
    is_file = isinstance(updates, str | os.PathLike)
    with Files() as files, reporter(progress, "replaying") as report:
        options = native_options(
            files,
            inputs=files.paths("inputs", [source for source in sources if not is_frame(source)]),
            keeps_updates=bool(updates) and not is_file,
            updates_file=updates if is_file else None,
            bonds=bonds,
            curve=curve,
            out=out,
            topics=topics,
            anchor=anchor,
            method=method,
            no_curve=no_curve,
            config=config,
            calendar=calendar,
            settlement_days=settlement_days,
            date=date,
            base=base,
            fx=fx,
            published=published,
            stop_list=stop_list,
            templates=templates,
            fresh=fresh,
            strict=strict,
            allow_unknown=allow_unknown,
            speed=speed,
            jobs=jobs,
            queue=queue,
            lease=lease,
            ca_file=[to_path("ca_file", path) for path in listed(ca_file)],
            date_order=date_order,
            decimal_mark=decimal_mark,
        )
        named = zip(names, frames, strict=True)
        streams = [(name, stream_of(frame, name, of_events=True), row_count(frame)) for name, frame in named]
        closes = Closes(map(Close, _native.replay(options, streams, report)))
    _warn_of(closes)
    return closes


def _warn_of(closes: Closes) -> None:
    """A replay goes on past bad rows and a curve that nothing moved, which must not pass unseen."""
    import logging

    log = logging.getLogger("bondtape")
    first_dates: dict[str, dt.date] = {}
    for close in closes:
        if close.events_refused:
            counts = close.date, close.events_refused, close.events_read
            log.warning(
                "%s: %d of %d events were refused; see the close's quality and fault_examples", *counts
            )
        for warning in close.warnings:
            first_dates.setdefault(warning, close.date)
    for warning, date in list(first_dates.items())[:LOGGED_WARNINGS]:
        log.warning("%s: %s", date, warning)
    if len(first_dates) > LOGGED_WARNINGS:
        log.warning("and %d more in the closes' warnings", len(first_dates) - LOGGED_WARNINGS)


def simulate(
    out: FilePath,
    *,
    seed: int = 1,
    events: int = 1_000_000,
    instruments: int = 63,
    days: int = 1,
    date: Date = "2026-06-25",
    trade_share: float = 0.03,
    offsets: bool = True,
    auctions: bool = False,
    icebergs: bool = False,
    negotiated: bool = False,
    jump_bp: int | None = None,
    publish_every_s: int | None = None,
    progress: Progress = False,
) -> Path:
    """Write simulated trading days, as `bondtape simulate` does, and give their folder for `replay`.

    Args:
        seed: The same seed and options give the same bytes.
        events: The rows in each day's order log, apart from those of auctions.
        instruments: Bonds: up to 32 with real OFZ terms, then invented ones.
        days, date: The number of business days, and the first.
        trade_share: Trades per row, from 0 to 0.2.
        offsets: Whether each OFZ keeps a small offset from the curve.
        auctions, icebergs, negotiated: Add auctions, hidden sizes, and trades away from the market.
        jump_bp: A rate decision at 13:30 on the first day moves the short end by this.
        publish_every_s: Publish the true curve this often.
        progress: As for `replay`, in rows.
    """
    options: dict[str, object] = dict(
        seed=seed,
        events=events,
        instruments=instruments,
        days=days,
        date=to_date(date),
        trade_share=trade_share,
        offsets=offsets,
        auctions=auctions,
        icebergs=icebergs,
        negotiated=negotiated,
        jump_bp=jump_bp,
        publish_every_s=publish_every_s,
    )
    folder = to_path("out", out)
    with reporter(progress, "simulating") as report:
        _native.simulate(folder, options, report)
    return Path(folder)


def composite_quotes(
    quotes: Source,
    bonds: Source | Iterable[Source],
    *,
    stop_list: Source | None = None,
    config: Config | None = None,
    out: FilePath | None = None,
    continue_from: FilePath | None = None,
    progress: Progress = False,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Table:
    """Make one `bid`, `ask` and `mid` for each `date` and `symbol`, as `bondtape quotes` does.

    Args:
        quotes: A file or a frame: `date`, `vendor`, `vendor_kind`, `symbol`, `bid`, `ask`, and `priority`
            for exchanges.
        bonds: Files or frames of terms.
        stop_list: Notices and exclusions of vendors: `date`, `vendor`, `symbol`.
        out: Also write the command's files to this folder.
        continue_from: Go on from an earlier run's `out`, and give only the new days.
        progress: As for `replay`, in days, with no total.
    """
    return _calculate(
        "quotes",
        quotes,
        bonds,
        progress,
        stop_list=stop_list,
        config=config,
        out=out,
        continue_from=continue_from,
        date_order=date_order,
        decimal_mark=decimal_mark,
    )


def cbonds_indices(
    quotes: Source,
    bonds: Source | Iterable[Source],
    *,
    stop_list: Source | None = None,
    config: Config | None = None,
    out: FilePath | None = None,
    continue_from: FilePath | None = None,
    progress: Progress = False,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Table:
    """Compute the Sovereign, IG, NIG and Corporate Eurobond indices from vendors' quotes or from composites.

    The columns are `date`, `index`, `total_return`, `price`, `yield`, `duration`, `coupon` and `bonds`. The
    arguments are those of `composite_quotes`.
    """
    return _calculate(
        "cbonds",
        quotes,
        bonds,
        progress,
        stop_list=stop_list,
        config=config,
        out=out,
        continue_from=continue_from,
        date_order=date_order,
        decimal_mark=decimal_mark,
    )


def ccil_indices(
    trades: Source,
    bonds: Source | Iterable[Source],
    *,
    config: Config | None = None,
    out: FilePath | None = None,
    continue_from: FilePath | None = None,
    progress: Progress = False,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> Table:
    """Compute the Broad and Liquid indices from trades: `date`, `symbol`, `price`, `face_amount`.

    The columns and the other arguments are those of `cbonds_indices`.
    """
    return _calculate(
        "ccil",
        trades,
        bonds,
        progress,
        config=config,
        out=out,
        continue_from=continue_from,
        date_order=date_order,
        decimal_mark=decimal_mark,
    )


def _calculate(kind: str, table: Source, bonds: object, progress: Progress, **given: Any) -> Table:
    with Files() as files, reporter(progress, "computing") as report:
        path = files.path("trades" if kind == "ccil" else "quotes", table)
        if path is None:
            raise UsageError("there is no input")
        options = native_options(files, bonds=files.paths("bonds", bonds), **given)
        return Table(_native.calculate(kind, path, options, report))
