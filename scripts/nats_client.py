"""As much of a NATS client as the checks need. It shares no code with the client under test."""

import socket
import uuid
from typing import Self

ANSWER_S = 2


class NoAnswer(Exception):
    """The server, or whoever should answer behind it, is away."""


class Client:
    def __init__(self, port: int) -> None:
        try:
            self.socket = socket.create_connection(("127.0.0.1", port), timeout=ANSWER_S)
        except OSError as error:
            raise NoAnswer from error
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.input = self.socket.makefile("rb")
        self.socket.sendall(b'CONNECT {"verbose":false,"headers":true,"no_responders":true}\r\n')

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.input.close()
        self.socket.close()

    def request(self, subject: str, body: bytes) -> bytes:
        inbox = f"_INBOX.{uuid.uuid4().hex}"
        try:
            head = f"SUB {inbox} {inbox}\r\nPUB {subject} {inbox} {len(body)}\r\n"
            self.socket.sendall(head.encode() + body + b"\r\n")
            while words := self.input.readline().split():
                if words[0] == b"MSG":
                    return self.input.read(int(words[-1]) + 2)[:-2]
                if words[0] == b"HMSG":
                    break
        except OSError as error:
            raise NoAnswer from error
        raise NoAnswer
