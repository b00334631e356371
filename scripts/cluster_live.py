"""The feed, shards and a standby in `cluster-check`, each against a single replay."""

import csv
import json
import re
import urllib.request
from dataclasses import dataclass
from functools import cache
from typing import Any

from cluster import Bench, Cluster, Process, expect, same_closes, say, until

DATES = ["2026-06-25", "2026-06-26", "2026-06-29"]
MARKET = ["--bonds", "days/bonds.csv", "--curve", "days/curve.json", "--base", "base.csv"]
# A checkpoint several times a day, so that a restart has both a checkpoint and a journal to go by.
LIVE = ["live", *MARKET, "--listen", "127.0.0.1:0", "--checkpoint-events", "7000"]


@dataclass(frozen=True)
class Expected:
    events: bytes
    curve: list[bytes]
    liquidity: list[bytes]

    def between(self, start_pct: int, end_pct: int) -> bytes:
        return self.events[len(self.events) * start_pct // 100 : len(self.events) * end_pct // 100]


@cache
def replayed(bench: Bench) -> Expected:
    """Three days, with another half of the government bonds as the base from the second on."""
    bench.run("simulate", "--days", "3", "--events", "20000", "--instruments", "60", "--out", "days")
    with (bench.folder / "days/bonds.csv").open() as table:
        symbols = [row["symbol"] for row in csv.DictReader(table)][:32]
    base = [f"{DATES[at % 2]},{symbol}\n" for at, symbol in enumerate(symbols)]
    (bench.folder / "base.csv").write_text("effective,symbol\n" + "".join(base))
    bench.run("convert", "days", "--out", "events.csv")
    bench.run("replay", "events.csv", *MARKET, "--out", "expected", "--updates", "updates.jsonl")
    # A line on NATS has no number, as each shard would give it another.
    lines = re.sub(rb',"n":\d+}', b"}", (bench.folder / "updates.jsonl").read_bytes()).splitlines()
    curve, liquidity = ([line for line in lines if (b'"curve"' in line) == it] for it in (True, False))
    return Expected((bench.folder / "events.csv").read_bytes(), curve, liquidity)


def live(bench: Bench, url: str, name: str, *flags: str) -> Process:
    return bench.start(name, *LIVE, "--ingest", url, "--state", f"{name}-state", *flags)


def publisher(bench: Bench, url: str, *flags: str) -> Process:
    """It reads a pipe, so that the check decides how far into the day each thing dies."""
    return bench.start("publish", "publish", "-", "--stream", "the days", "--to", url, *flags)


def status(service: Process) -> dict[str, Any]:
    service.wait_for("\nready\n")
    address = re.findall(r"^dashboard: (.*)$", service.log(), re.MULTILINE)[0]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{address}/api/status", timeout=60) as reply:
        found: dict[str, Any] = json.load(reply)
    return found


def await_mid_day(service: Process, date: str) -> None:
    def is_there() -> bool:
        now = status(service)
        return bool(now["open_day"] == date and now["events_read"] > 1000)

    until(f"{service.log_path.stem} is well into {date}", is_there)


def published_by(service: Process) -> int:
    return int(status(service)["sources"][0]["counts"].get("updates_published", 0))


def finish(services: list[Process]) -> None:
    until("the last day is closed", lambda: all(status(it)["last_closed"] == DATES[-1] for it in services))
    for service in services:
        service.stop()
        expect("differ from ours" not in service.log(), f"{service.log_path.stem} agrees with the others")


def check_updates(cluster: Cluster, name: str, expected: Expected) -> str:
    """Each update of the replay is in the stream once, and those of a subject are in its order."""
    found: dict[str, list[bytes]] = {}
    for subject, body in cluster.messages(f"{name}-updates"):
        found.setdefault(subject.removeprefix(f"{name}.updates."), []).extend(body.splitlines())
    expect([json.loads(line)["date"] for line in found.pop("close")] == DATES, "each close is told once")
    expect(found.pop("curve") == expected.curve, "the curve's updates are the replay's")
    everything = sorted(line for lines in found.values() for line in lines)
    expect(everything == sorted(expected.liquidity), "the updates of L are the replay's")
    for subject, lines in found.items():
        expect(is_subsequence(lines, expected.liquidity), f"{subject} is in order")
    values = [body.rstrip() for key, body in cluster.messages(f"KV_{name}-latest") if key.endswith(".curve")]
    expect(values[-1] == expected.curve[-1], "the bucket has the last curve")
    expect(is_subsequence(values, expected.curve), "the bucket's curve never went back")
    return f"{len(expected.curve) + len(expected.liquidity):,} updates"


def is_subsequence(some: list[bytes], everything: list[bytes]) -> bool:
    rest = iter(everything)
    return all(item in rest for item in some)


def create(cluster: Cluster, stream: str, subjects: str, **settings: object) -> None:
    """As an operator would, with a duplicate window that has passed whenever anything is sent again."""
    config = {"name": stream, "subjects": [subjects], "num_replicas": 3, "duplicate_window": 100_000_000}
    until(
        f"{stream} is made", lambda: "error" not in cluster.api(f"STREAM.CREATE.{stream}", config | settings)
    )


def show_feed(cluster: Cluster, bench: Bench) -> None:
    expected, url = replayed(bench), cluster.url("feed")
    create(cluster, "feed-events", "feed.events.>", max_msg_size=30_000)
    service, first = live(bench, url, "feed", "--out", "feed"), publisher(bench, url)
    first.give(expected.between(0, 50))
    await_mid_day(service, DATES[1])
    first.give(expected.between(50, 55))
    first.kill()
    service.kill()
    service, second = live(bench, url, "feed", "--out", "feed"), publisher(bench, url)
    second.give(expected.events, is_last=True)
    say(f"killed the publisher and the service mid-day; then {second.finish().splitlines()[-1]}")
    finish([service])
    same_closes(bench.folder / "expected", bench.folder / "feed")
    say(f"{len(DATES)} closes and {check_updates(cluster, 'feed', expected)} are those of a single replay")

    again = ["publish", "events.csv", "--to", url]
    expect("published 0 rows" in bench.run(*again, "--stream", "the days"), "nothing is published twice")
    bench.run(*again)
    cluster.api("STREAM.PURGE.feed-events", {"seq": 3})
    for flags, cause in ([], "in the middle of a day"), (["--start-at", "999999"], "is past the end"):
        refusal = live(bench, url, "newcomer", "--out", "feed", *flags).finish(status=1)
        expect(cause in refusal, f"a new service is refused with {cause!r}")
    same_closes(bench.folder / "expected", bench.folder / "feed")
    cluster.api("STREAM.PURGE.feed-events")
    lost = live(bench, url, "feed", "--out", "feed").finish(status=1)
    expect("no longer has message" in lost, "a lost place in the stream is reported")
    cluster.api("STREAM.DELETE.feed-events")
    anew = live(bench, url, "feed", "--out", "feed").finish(status=1)
    expect("has been made anew" in anew, "a new stream is told from the old")
    service = live(bench, url, "feed", "--out", "feed", "--start-at", "1")
    until("it reads the new stream", lambda: status(service)["sources"][0]["state"] == "up")
    service.stop()
    say("publishing again adds nothing; a purged stream and a new one are refused until --start-at")


def show_shards(cluster: Cluster, bench: Bench) -> None:
    expected, url = replayed(bench), cluster.url("shards")
    create(cluster, "shards-parts", "shards.parts.>", max_msg_size=2000, max_msgs_per_subject=1)

    def shard(number: int, *flags: str) -> Process:
        # The last day has no close of its own: one shard puts the schedule's into the log for all.
        schedule = ["--close-at", "12:00", "--close-quiet", "0.2"]
        name = f"shard{number}"
        return live(bench, url, name, "--shard", f"{number}/3", "--out", name, *schedule, *flags)

    bench.run("publish", "events.csv", "--to", url, "--no-close")
    first, second = shard(1), shard(2)
    missing = f"the close of {DATES[0]} waits for shard 3/3"
    first.wait_for(f"{missing}\n")
    expect(not (bench.folder / "shard1" / DATES[0]).exists(), "no close is written without a shard")
    say(f"with one shard missing: {missing}")
    second.kill()
    (bench.folder / "other.toml").write_text("[curve]\nmin_size = 7\n")
    stranger = shard(3, "--config", "other.toml")
    first.wait_for(f"{missing} (its part is from other settings")
    stranger.stop()
    say("a shard with other settings is named too, and not merged")
    finish([first, shard(2), shard(3)])
    for number in (1, 2, 3):
        same_closes(bench.folder / "expected", bench.folder / f"shard{number}")
    updates = check_updates(cluster, "shards", expected)
    say(f"across a change of base, the merged closes and {updates} are those of a single replay")


def show_standby(cluster: Cluster, bench: Bench) -> None:
    expected, url = replayed(bench), cluster.url("pair")
    create(cluster, "pair-updates", "pair.updates.>")
    # This bucket keeps every value, so that one that went back would show.
    create(cluster, "KV_pair-latest", "$KV.pair-latest.>")

    def start(name: str) -> Process:
        return live(bench, url, name, "--out", "pair")

    pair, feed = {name: start(name) for name in ("east", "west")}, publisher(bench, url)
    feed.give(expected.between(0, 15))
    for service in pair.values():
        await_mid_day(service, DATES[0])
    until("one of the two publishes", lambda: any(map(published_by, pair.values())))
    active, standby = sorted(pair, key=lambda name: -published_by(pair[name]))
    before = published_by(pair[standby])
    feed.give(expected.between(15, 20))
    pair[active].kill()
    feed.give(expected.between(20, 45))
    await_mid_day(pair[standby], DATES[1])
    expect(published_by(pair[standby]) > before, "the standby has taken over")
    say(f"killed {active} mid-day, and {standby} took over")

    pair[active] = start(active)
    for stream in ("pair-events", "pair-updates", "KV_pair-latest"):
        cluster.await_replicas(stream)
    node = cluster.leader("pair-events")
    feed.give(expected.between(45, 55))
    cluster.kill(node)
    say(f"killed node {node}, which led the log, mid-day")
    feed.give(expected.between(55, 80))
    await_mid_day(pair[standby], DATES[2])
    feed.give(expected.between(80, 85))
    pair[standby].kill()
    say(f"the other nodes went on; killed {standby} mid-day too, with {active} back")
    feed.give(expected.between(85, 100), is_last=True)
    feed.finish()
    finish([pair[active], start(standby)])
    same_closes(bench.folder / "expected", bench.folder / "pair")
    say(f"{check_updates(cluster, 'pair', expected)} came once each, and the closes are a single replay's")
    cluster.revive(node)
