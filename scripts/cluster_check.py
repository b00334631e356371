"""What `cluster-check` runs. Its arguments are the binary, and the parts to show if not all."""

import signal
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import cluster_access
import cluster_backfill
import cluster_live
from cluster import NODES, Bench, Cluster, bench_in, say

# The standby comes last, as it leaves a node that is still catching up.
PARTS: dict[str, Callable[[Cluster, Bench], None]] = {
    "access": cluster_access.show,
    "feed": cluster_live.show_feed,
    "shards": cluster_live.show_shards,
    "backfill": cluster_backfill.show,
    "standby": cluster_live.show_standby,
}
LOG_LINES = 8


def main(binary: str, *parts: str) -> None:
    # So that the servers are ended and the folder is removed, as they are after Ctrl-C.
    for stop in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    with (
        tempfile.TemporaryDirectory(prefix="cluster-check-") as folder,
        bench_in(Path(binary).resolve(), Path(folder)) as bench,
    ):
        earlier_parts = range(0)
        try:
            cluster = Cluster(bench)
            say(f"three nodes are up at {cluster.url('')}; all data is simulated")
            for part in parts or PARTS:
                print(f"== {part}", flush=True)
                earlier_parts = range(NODES, len(bench.processes))
                PARTS[part](cluster, bench)
        except Exception:
            for process in (it for at, it in enumerate(bench.processes) if at not in earlier_parts):
                last_lines = process.log().splitlines()[-LOG_LINES:]
                print(f"-- {process.log_path.name}", *last_lines, sep="\n", file=sys.stderr)
            raise
    say("the cluster check has passed")


if __name__ == "__main__":
    main(*sys.argv[1:])
