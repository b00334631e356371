"""A live service's numbered updates, over HTTP."""

from __future__ import annotations

import datetime as dt
import json
import os
import time
from collections import deque
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode, urlsplit

from ._arguments import Date, to_date
from ._errors import ServiceError, UsageError

if TYPE_CHECKING:
    from http.client import HTTPConnection, HTTPMessage

PAGE_UPDATES = 10_000
SOCKET_TIMEOUT_S = 30.0
LONGEST_PAUSE_S = 2.0
# A service that has never answered is more likely a wrong address than a break.
FIRST_PATIENCE_S = 10.0
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class _Service:
    """Asks again until the service answers."""

    def __init__(self, url: str, token: str | None, give_up_after_s: float | None) -> None:
        from http.client import HTTPConnection, HTTPSConnection

        wrong = UsageError("expected an address such as http://127.0.0.1:8080, and any token in `token`")
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            port = parts.port
        except (TypeError, ValueError):
            raise wrong from None
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc or parts.query:
            raise wrong
        # The HTTP client's own error would print the token.
        if token and not (token.isascii() and token.strip().isprintable()):
            raise UsageError("a token is one line of ASCII")
        kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
        self.connection: HTTPConnection = kind(parts.hostname, port, timeout=SOCKET_TIMEOUT_S)
        self.name = parts.netloc
        self._prefix = parts.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        self._give_up_after_s = give_up_after_s
        self._patience_s: float | None = FIRST_PATIENCE_S if give_up_after_s is None else give_up_after_s

    def get(self, path: str) -> tuple[HTTPMessage, bytes]:
        import logging
        from http.client import HTTPException

        started_s, pause_s, has_warned = time.monotonic(), 0.05, False
        while True:
            try:
                return self._get_once(path)
            except ServiceError:
                raise
            except (OSError, HTTPException) as error:
                self.connection.close()
                if self._patience_s is not None and time.monotonic() - started_s >= self._patience_s:
                    raise ServiceError(f"{self.name} is out of reach: {error}") from error
                if not has_warned:
                    logging.getLogger("bondtape").warning(
                        "%s is out of reach: %s; trying again", self.name, error
                    )
            time.sleep(pause_s)
            pause_s, has_warned = min(2 * pause_s, LONGEST_PAUSE_S), True

    def _get_once(self, path: str) -> tuple[HTTPMessage, bytes]:
        try:
            self.connection.request("GET", self._prefix + path, headers=self._headers)
            response = self.connection.getresponse()
            body = response.read()
        except KeyboardInterrupt:
            # Half an answer must not be taken for the next one.
            self.connection.close()
            raise
        self._patience_s = self._give_up_after_s
        if response.status == 200:
            return response.headers, body
        cause = f"{response.status} {body.decode(errors='replace').strip()[:300]}"
        raise OSError(cause) if response.status in PASSING_STATUSES else ServiceError(f"{self.name}: {cause}")

    def days(self) -> dict[dt.date, int]:
        """Each day that is kept, with its last number."""
        body = self.get("/api/history")[1]
        try:
            return {to_date(day["date"]): day["updates"] for day in json.loads(body)["days"]}
        except (ValueError, KeyError, TypeError):
            raise ServiceError(f"{self.name} is not a bondtape service") from None


class Stream:
    """An iterator of updates, each a dict with the fields of a line of `--updates`. `follow` makes one."""

    date: dt.date | None
    """The trading day of the last update that it gave."""
    next: int
    """The next number. `follow(url, date=stream.date, start=stream.next)` goes on from here."""

    def __init__(
        self, service: _Service, date: dt.date | None, start: int | None, until_close: bool, poll_s: float
    ) -> None:
        self._service, self._until_close, self._poll_s = service, until_close, poll_s
        self._page: deque[dict[str, Any]] = deque()
        self._has_ended = False
        days = service.days()
        self.date = date or max(days, default=None)
        self.next = start or (days.get(self.date, 0) if self.date else 0) + 1
        self._has_day = self.date in days

    def __iter__(self) -> Stream:
        return self

    def __next__(self) -> dict[str, Any]:
        while not self._page:
            if self._has_ended:
                self.close()
                raise StopIteration
            if not (self._read_page() if self._has_day else self._find_first_day()):
                time.sleep(self._poll_s)
        self.next += 1
        return self._page.popleft()

    def _find_first_day(self) -> bool:
        later = [day for day in self._service.days() if self.date is None or day >= self.date]
        if later:
            # If the day that was asked for is not among them, the service will say so.
            self.date, self._has_day = self.date or min(later), True
        return self._has_day

    def _read_page(self) -> bool:
        """False if there is nothing new."""
        query = urlencode({"date": self.date, "from": self.next, "limit": PAGE_UPDATES})
        headers, body = self._service.get(f"/api/updates?{query}")
        page = [json.loads(line) for line in body.splitlines()]
        if any(update["n"] != number for number, update in enumerate(page, self.next)):
            raise ServiceError(f"{self._service.name} did not go on from update {self.next} of {self.date}")
        self._page.extend(page)
        if page or headers["bondtape-closed"] != "true":
            return bool(page)
        if (last := int(headers["bondtape-last"])) + 1 != self.next:
            raise ServiceError(f"{self.date} closed after update {last}, and has no {self.next}")
        return self._leave_day()

    def _leave_day(self) -> bool:
        if self._until_close:
            self._has_ended = True
            return True
        later = [day for day in self._service.days() if self.date and day > self.date]
        if later:
            self.date, self.next = min(later), 1
        return bool(later)

    def close(self) -> None:
        """End the iteration and the connection."""
        self._has_ended = True
        self._page.clear()
        self._service.connection.close()

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<bondtape.Stream of {self._service.name}, before update {self.next} of {self.date}>"


def follow(
    url: str,
    *,
    date: Date | None = None,
    start: int | None = 1,
    until_close: bool = False,
    token: str | None = None,
    poll_s: float = 0.05,
    give_up_after_s: float | None = None,
) -> Stream:
    """Follow a live service's numbered updates through breaks, restarts and new days, with no gap or repeat.

    Args:
        url: The service's `--listen` address, such as `http://127.0.0.1:8080`.
        date: The trading day to start in. The default is the open one, or else the last.
        start: The first number. `None` gives only what is new.
        until_close: End with that day.
        token: The service's token. The default is `BONDTAPE_TOKEN`.
        poll_s: The pause after an answer with nothing new.
        give_up_after_s: Raise `ServiceError` once a break has lasted this long. By default it waits for ever,
            but only 10 seconds for a service that has never answered.

    A refusal, such as of a wrong token or of a day that is no longer kept, raises `ServiceError`.
    """
    if start is not None and start < 1:
        raise UsageError("updates are numbered from 1")
    service = _Service(url, token or os.environ.get("BONDTAPE_TOKEN"), give_up_after_s)
    return Stream(service, None if date is None else to_date(date), start, until_close, poll_s)
