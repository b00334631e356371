"""Runs the commands of docs/guide.md in one shell and a scratch copy, and compares what they print.

    python scripts/check_guide.py [BINARY [GUIDE]]

It needs bash, curl, jq, and the wheel that .ci/python-check leaves in target/wheels.

A `console` block has commands after `$ `, each with its output. There `…` stands for any text, and on a
line of its own for any lines. A command that ends in `&` must come to print its lines, and `curl` is
repeated until it does. A command must fail if it shows an `error:`, and otherwise succeed.

An `sh` block has a provider's commands, without output. Each is pointed at scripts/mock_providers.py, which
the guide has started by then, and runs in an empty folder. A service must get a curve, and is then stopped.

A comment on the line before a block changes this:

    <!-- check: figures vary -->             any number matches any other
    <!-- check: save as NAME -->             the block is a file
    <!-- check: not run; COVERED BY -->
"""

import difflib
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from service import PATIENCE_S, REPO, binary

BLOCK = re.compile(r"^(?:<!-- check: ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FIGURE = re.compile(r"(?<![\w.])-?\d(?:[\d,.]*\d)?(?:e-?\d+)?(?: [nµm]?s\b)?|(?<= )-(?= |$)", re.MULTILINE)

PORTS = ["8080", "7700", "7800", "7801", "16001"]
MOCK_ISS = "http://127.0.0.1:7800/iss"
MOCK_OAUTH = "http://127.0.0.1:7800/refresh"
MOCK_FEEDS = {
    "moex": "moex",
    "tinvest": "tinvest+ws://127.0.0.1:7801/tinvest",
    "alor": "alor+ws://127.0.0.1:7801/alor",
}
FEED = re.compile(r"--ingest[ =]+(\S+)")
OTHER_HOST = re.compile(r"://(?!127\.0\.0\.1:\d+(?![\w.@]))")


class Failure(Exception):
    pass


@dataclass(frozen=True)
class Step:
    command: str
    shown: str = ""
    figures_vary: bool = False

    def matches(self, printed: str) -> bool:
        pattern = "".join(
            r"(?:.*\n)*" if line == "…" else ".*".join(map(re.escape, line.split("…"))) + r"\n"
            for line in self.plain(self.shown)
        )
        return re.fullmatch(pattern, "".join(f"{line}\n" for line in self.plain(printed))) is not None

    def plain(self, text: str) -> list[str]:
        if self.figures_vary:
            text = re.sub(" +", " ", FIGURE.sub("0", text))
        return [line.rstrip() for line in text.splitlines()]

    def failure(self, cause: str, printed: str) -> Failure:
        lines = difflib.unified_diff(self.shown.splitlines(), printed.splitlines(), "shown", "printed", n=99)
        return Failure("\n".join([f"`{self.command}` {cause}", *map(str.rstrip, lines)]))


def steps(note: str, language: str, text: str) -> Iterator[Step]:
    if note.startswith("not run; "):
        return
    if note.startswith("save as "):
        yield Step(f"printf %s {shlex.quote(text)} > {note.removeprefix('save as ')}")
    elif language == "console" and note in ("", "figures vary") and text.startswith("$ "):
        yield from (Step(command, shown, bool(note)) for command, shown in COMMAND.findall(text))
    elif language == "sh" and not note:
        yield Step('pushd "$(mktemp -d)"', "…")
        for command in text.splitlines():
            if "bondtape live" in command:
                yield Step(f"{command} &", "…\nready\n…")
                yield Step("curl -s http://127.0.0.1:8080/api/curve | jq '.data.yields | length'", "12")
                yield Step("kill %%")
            else:
                yield Step(command, "…")
        yield Step("popd", "…")
    else:
        raise Failure("the block is neither run nor marked as not run")


def on_loopback(command: str) -> str:
    """Spells out every address that the command would take by default, with a mock for each provider."""
    command = FEED.sub(lambda feed: f"--ingest {MOCK_FEEDS.get(feed[1], feed[1])}", command)
    feeds = FEED.findall(command)
    if OTHER_HOST.search(command) or any("://" not in feed and feed != "moex" for feed in feeds):
        raise Failure(f"`{command}` is refused: there is no mock for it")
    has_provider = any(feed.startswith(tuple(MOCK_FEEDS)) for feed in feeds)
    defaults = [
        ("live", "--listen", "127.0.0.1:8080", True),
        ("live", "--ingest", "tcp://127.0.0.1:7700", "--demo" not in command),
        ("live", "--iss", MOCK_ISS, has_provider),
        ("live", "--poll-every", "0.1", has_provider),
        ("fetch", "--iss", MOCK_ISS, True),
    ]
    for name, flag, value, applies in defaults:
        if applies and flag not in command:
            command = command.replace(f"bondtape {name}", f"bondtape {name} {flag} {value}")
    if (has_provider or re.search(r"\bfetch\b", command)) and "--iss" not in command:
        raise Failure(f"`{command}` is refused: it cannot be pointed at the mock")
    return command


def free_ports() -> dict[str, str]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in PORTS]
        return {port: str(it.getsockname()[1]) for port, it in zip(PORTS, sockets, strict=True)}


def with_ports(text: str, ports: dict[str, str]) -> str:
    return re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: ports.get(port[0], port[0]), text)


def eventually(holds: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + PATIENCE_S
    while not (held := holds()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return held


class Shell:
    """One bash, so that `cd` and jobs work as they do for the reader."""

    def __init__(self, scratch: Path) -> None:
        self.scratch, self.ports, self.count = scratch, free_ports(), 0
        # Nothing else is inherited, so neither a real token nor a proxy is used.
        environment = {
            "PATH": os.pathsep.join([f"{scratch}/bin", str(Path(sys.executable).parent), os.environ["PATH"]]),
            "PYTHONPATH": f"{scratch}/site",
            "TMPDIR": str(scratch),
            "LC_ALL": "C.UTF-8",
            "ALOR_OAUTH_URL": with_ports(MOCK_OAUTH, self.ports),
        }
        self.bash = subprocess.Popen(
            "bash", stdin=subprocess.PIPE, cwd=scratch / "clone", env=environment, start_new_session=True
        )

    def close(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.bash.pid, signal.SIGKILL)
        self.bash.wait()

    def run(self, command: str) -> tuple[int, Callable[[], str]]:
        """Gives the exit status, and a reader of the output so far."""
        self.count += 1
        log, status = (self.scratch / f"{self.count}.{kind}" for kind in ("log", "status"))
        status.touch()
        assert self.bash.stdin
        self.bash.stdin.write(f"{{ {command}\n}} </dev/null &>'{log}'; echo $? >'{status}'\n".encode())
        self.bash.stdin.flush()
        eventually(lambda: bool(status.read_text()) or self.bash.poll() is not None)
        if not status.read_text():
            raise Failure(f"`{command}` did not end")
        as_shown = {free: fixed for fixed, free in self.ports.items()}
        return int(status.read_text()), lambda: with_ports(log.read_text(errors="replace"), as_shown)

    def spelled_out(self, command: str) -> str:
        if command.startswith("kill %"):
            return f"job=$(jobs -p {command.removeprefix('kill ')}) && kill $job && wait $job"
        mock = "mock_providers.py"
        command = command.replace(
            mock, f"{mock} --http-port {self.ports['7800']} --ws-port {self.ports['7801']}"
        )
        return with_ports(on_loopback(command), self.ports)

    def check(self, step: Step) -> None:
        command = self.spelled_out(step.command)
        status, printed = self.run(command)

        def answers() -> bool:
            nonlocal status, printed
            if not step.matches(printed()):
                status, printed = self.run(command)
            return step.matches(printed())

        if command.endswith("&"):
            eventually(lambda: step.matches(printed()) or self.run("kill -0 $!")[0] != 0)
        elif command.startswith("curl"):
            eventually(answers)
        if not step.matches(printed()):
            raise step.failure("prints something else", printed())
        if (status != 0) != ("error:" in step.shown):
            raise step.failure(f"ends with status {status}", printed())


def prepare(scratch: Path) -> None:
    for folder in ("replay-data", "scripts"):
        shutil.copytree(REPO / folder, scratch / "clone" / folder)
    (scratch / "bin").mkdir()
    (scratch / "bin" / "bondtape").symlink_to(binary())
    wheels = list((REPO / "target" / "wheels").glob("bondtape-*.whl"))
    if not wheels:
        sys.exit("target/wheels has no wheel for the Python chapter: run .ci/python-check first")
    shutil.unpack_archive(max(wheels, key=os.path.getmtime), scratch / "site", "zip")


def main() -> None:
    guide = Path(sys.argv[2]) if len(sys.argv) > 2 else REPO / "docs" / "guide.md"
    text, count = guide.read_text(), 0
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        prepare(Path(scratch))
        shell = Shell(Path(scratch))
        stack.callback(shell.close)
        for block in BLOCK.finditer(text):
            try:
                for step in steps(*block.groups("")):
                    shell.check(step)
                    count += 1
            except Failure as failure:
                line = text.count("\n", 0, block.start()) + 1
                sys.exit(f"{guide}:{line}: {failure}")
    print(f"the guide's {count} commands print what it shows")


if __name__ == "__main__":
    main()
