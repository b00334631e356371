"""NATS servers and bondtape processes on loopback, for `cluster-check`."""

import base64
import json
import os
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from nats_client import Client, NoAnswer

# Only a hang takes this long, however loaded the machine is.
PATIENCE_S = 90
NODES = 3
# A sixteenth of the default, so that messages must be cut to fit.
MAX_PAYLOAD = 65536
STARTED = time.monotonic()


class Failure(Exception):
    """Something that should hold does not."""


def say(text: str) -> None:
    print(f"{time.monotonic() - STARTED:5.1f} s  {text}", flush=True)


def expect(holds: object, what: str) -> None:
    if not holds:
        raise Failure(f"it is not so that {what}")


def until(what: str, test: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not test():
        if time.monotonic() > deadline:
            raise Failure(f"it never happened that {what}")
        time.sleep(0.02)


def same_closes(expected: Path, actual: Path) -> None:
    def files(root: Path) -> dict[Path, bytes]:
        return {path.relative_to(root): path.read_bytes() for path in root.rglob("*") if path.is_file()}

    wanted, found = files(expected), files(actual)
    expect(wanted, f"{expected.name} has closes")
    for name in sorted(wanted.keys() | found.keys()):
        expect(
            wanted.get(name) == found.get(name), f"{name} is the same in {expected.name} and {actual.name}"
        )


def free_ports(count: int) -> list[int]:
    """From below the range that the system deals to clients, so that a dead node's port stays free."""
    ports: list[int] = []
    for port in range(20000 + os.getpid() % 500 * 24, 32768):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        ports.append(port)
        if len(ports) == count:
            return ports
    raise Failure("no ports are free")


class Process:
    def __init__(self, command: list[str | Path], log: Path, variables: Mapping[str, str]) -> None:
        ours = ("NATS_", "BONDTAPE_")
        environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        self.log_path = log
        with log.open("wb") as sink:
            self.child = subprocess.Popen(
                command,
                cwd=log.parent,
                env=environment | dict(variables),
                stdin=subprocess.PIPE,
                stdout=sink,
                stderr=sink,
            )

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def give(self, data: bytes, *, is_last: bool = False) -> None:
        """Writes to its standard input."""
        assert self.child.stdin is not None
        self.child.stdin.write(data)
        (self.child.stdin.close if is_last else self.child.stdin.flush)()

    def wait_for(self, text: str) -> None:
        def has_said() -> bool:
            has_ended = self.child.poll() is not None
            is_there = text in self.log()
            expect(is_there or not has_ended, f"{self.log_path.stem} says {text!r} before it ends")
            return is_there

        until(f"{self.log_path.stem} says {text!r}", has_said)

    def finish(self, status: int = 0) -> str:
        until(f"{self.log_path.stem} ends", lambda: self.child.poll() is not None)
        ended = self.child.returncode
        expect(ended == status, f"{self.log_path.stem} ends with status {status}; it gave {ended}")
        return self.log()

    def stop(self) -> None:
        self.child.terminate()
        self.finish()

    def kill(self) -> None:
        self.child.kill()
        self.child.wait()

    def pause(self) -> None:
        self.child.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self.child.send_signal(signal.SIGCONT)


class Bench:
    """A scratch folder, and the processes that run in it."""

    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.processes: list[Process] = []

    def spawn(self, label: str, *command: str | Path, env: Mapping[str, str] | None = None) -> Process:
        log = self.folder / f"{len(self.processes):02}-{label}.log"
        self.processes.append(Process(list(command), log, env or {}))
        return self.processes[-1]

    def start(self, label: str, *arguments: str | Path, env: Mapping[str, str] | None = None) -> Process:
        return self.spawn(label, self.binary, *arguments, env=env)

    def run(self, *arguments: str | Path) -> str:
        return self.start(str(arguments[0]), *arguments).finish()

    def server(self, label: str, config: str) -> Process:
        program = shutil.which("nats-server", path=f"{os.environ['PATH']}:/usr/sbin")
        if program is None:
            raise Failure("nats-server is not installed")
        path = self.folder / f"{label}.conf"
        path.write_text(f'host: 127.0.0.1\njetstream {{ store_dir: "{label}" }}\n{config}')
        process = self.spawn(label, program, "--config", path)
        process.wait_for("Server is ready")
        return process


@contextmanager
def bench_in(binary: Path, folder: Path) -> Iterator[Bench]:
    bench = Bench(binary, folder)
    try:
        yield bench
    finally:
        with ExitStack() as ends:
            for process in bench.processes:
                ends.callback(process.kill)


class Cluster:
    def __init__(self, bench: Bench) -> None:
        ports = free_ports(2 * NODES)
        self.bench, self.ports, self.route_ports = bench, ports[:NODES], ports[NODES:]
        self.nodes = {node: self._start(node) for node in range(NODES)}

    def _start(self, node: int) -> Process:
        routes = ", ".join(f"nats://127.0.0.1:{port}" for port in self.route_ports)
        return self.bench.server(
            f"node{node}",
            f"server_name: node{node}\nport: {self.ports[node]}\nmax_payload: {MAX_PAYLOAD}\n"
            f"cluster {{ name: check, listen: 127.0.0.1:{self.route_ports[node]}, routes: [{routes}] }}\n",
        )

    def url(self, name: str) -> str:
        return "nats://" + ",".join(f"127.0.0.1:{port}" for port in self.ports) + f"/{name}"

    def kill(self, node: int) -> None:
        self.nodes.pop(node).kill()

    def revive(self, node: int) -> None:
        self.nodes[node] = self._start(node)

    def client(self, node: int | None = None) -> Client:
        return Client(self.ports[min(self.nodes) if node is None else node])

    def api(self, subject: str, body: object = None) -> dict[str, Any]:
        """A request to JetStream. It waits out an election, and gives any other error as the answer."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            try:
                with self.client() as client:
                    request = b"" if body is None else json.dumps(body).encode()
                    answer: dict[str, Any] = json.loads(client.request(f"$JS.API.{subject}", request))
                if answer.get("error", {}).get("code", 0) < 500:
                    return answer
            except NoAnswer:
                pass
            time.sleep(0.05)
        raise Failure(f"JetStream does not answer {subject}")

    def leader(self, stream: str) -> int:
        def name() -> str:
            return str(self.api(f"STREAM.INFO.{stream}").get("cluster", {}).get("leader", ""))

        until(f"{stream} has a leader", name)
        return int(name().removeprefix("node"))

    def await_replicas(self, stream: str) -> None:
        def are_current() -> bool:
            replicas = self.api(f"STREAM.INFO.{stream}").get("cluster", {}).get("replicas", [])
            return len(replicas) == NODES - 1 and all(replica["current"] for replica in replicas)

        until(f"all {NODES} nodes have {stream}", are_current)

    def last_sequence(self, stream: str) -> int:
        return int(self.api(f"STREAM.INFO.{stream}").get("state", {}).get("last_seq", 0))

    def messages(self, stream: str) -> list[tuple[str, bytes]]:
        """The subject and the body of each that the stream has, in order."""
        numbers = range(1, self.last_sequence(stream) + 1)
        found = (self.api(f"STREAM.MSG.GET.{stream}", {"seq": number}).get("message") for number in numbers)
        return [(message["subject"], base64.b64decode(message["data"])) for message in found if message]
