"""The backfill in `cluster-check`: a worker is killed mid-day, and the closes are a single replay's."""

import re

from cluster import Bench, Cluster, Process, expect, same_closes, say, until

DAYS = 4
SIMULATE = f"simulate --days {DAYS} --events 150000 --instruments 20 --out backfill-days".split()
REPLAY = ["replay", "backfill-days"]
REPLAY += ["--curve", "backfill-days/published/dynamic.csv", "--curve", "backfill-days/published/prices.csv"]


def kill_mid_day(worker: Process) -> str:
    """Gives the day that the worker had begun and not finished."""
    begun: list[str] = []

    def is_frozen_mid_day() -> bool:
        worker.pause()
        begun.extend(re.findall(r"replaying (\S+)\n\Z", worker.log()))
        if not begun:
            worker.resume()
        return bool(begun)

    until("a worker is in the middle of a day", is_frozen_mid_day)
    worker.kill()
    return begun[0]


def show(cluster: Cluster, bench: Bench) -> None:
    queue = ["--queue", cluster.url("backfill")]
    bench.run(*SIMULATE)
    replay = bench.start("backfill", *REPLAY, *queue, "--lease", "2", "--out", "backfill-queue")
    bench.run(*REPLAY, "--out", "backfill-single")
    replay.wait_for(f"queued {DAYS} day(s)")

    day = kill_mid_day(bench.start("doomed-worker", "worker", "backfill-days", *queue))
    say(f"killed a worker in the middle of {day}")
    workers = [bench.start(f"worker-{number}", "worker", "backfill-days", *queue) for number in (1, 2)]
    bench.run(*REPLAY, "--jobs", "2", "--out", "backfill-jobs")
    replay.finish()
    for worker in workers:
        worker.stop()
    logs = "".join(worker.log() for worker in workers)
    expect(f"replaying {day} again" in logs, f"another worker does {day} again")

    # With no worker left, this ends only if no day has to be done again.
    bench.run(*REPLAY, *queue, "--out", "backfill-again")
    for out in ("backfill-queue", "backfill-again", "backfill-jobs"):
        same_closes(bench.folder / "backfill-single", bench.folder / out)
    say(f"another worker did it again; {DAYS} days from workers and from --jobs 2 equal a single replay")
