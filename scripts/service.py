"""Runs `bondtape live` on free loopback ports, for the checks in this folder."""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

REPO = Path(__file__).resolve().parent.parent
DAY = REPO / "replay-data" / "simulated-day"
PATIENCE_S = 120


@dataclass(frozen=True)
class Service:
    process: "subprocess.Popen[bytes]"
    folder: Path
    url: str
    ingest: str

    def publish(self, *arguments: str | Path) -> None:
        command: list[str | Path] = [binary(), "publish", "--to", self.ingest, *arguments]
        subprocess.run(command, cwd=self.folder, check=True, timeout=PATIENCE_S)


def binary() -> Path:
    """The first argument of the check, or else the debug build."""
    return Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else REPO / "target" / "debug" / "bondtape"


@contextmanager
def live(*flags: str | Path) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        log = folder / "log"
        ingest = [] if "--demo" in flags else ["--ingest", "tcp://127.0.0.1:0"]
        listen = [] if "--listen" in flags else ["--listen", "127.0.0.1:0"]
        command: list[str | Path] = [binary(), "live", *listen, *ingest, *flags]
        with log.open("wb") as sink, subprocess.Popen(command, cwd=folder, stderr=sink) as process:
            try:
                deadline = time.monotonic() + PATIENCE_S
                while "\nready\n" not in (text := log.read_text()):
                    if process.poll() is not None or time.monotonic() > deadline:
                        raise RuntimeError(f"the service did not start: {text}")
                    time.sleep(0.05)
                said = dict(re.findall(r"^(ingest|dashboard): (.*)$", text, re.MULTILINE))
                yield Service(process, folder, said["dashboard"], said["ingest"])
            finally:
                process.terminate()
