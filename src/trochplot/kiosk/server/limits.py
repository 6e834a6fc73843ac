"""How much one client may ask for. Clients are told apart by address, which is kept in memory only."""

import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from trochplot.kiosk.refusal import Refusal

MOST_CLIENTS = 4096


@dataclass(frozen=True)
class Client:
    address: str
    is_screen: bool  # one of the exhibit's own, which many visitors use in a row

    @classmethod
    def at(cls, peer: tuple[str, int] | None, screens: tuple[str, ...]) -> Self:
        address = peer[0].removeprefix("::ffff:") if peer else ""
        return cls(address, address in screens)


@dataclass(frozen=True)
class Rate:
    burst: float
    per_s: float


@dataclass
class Bucket:
    """What is used drains away at a steady rate."""

    used: float = 0.0
    at_s: float = 0.0

    def take(self, rate: Rate, now_s: float, amount: float = 1.0) -> float:
        """Returns 0, or else takes nothing and says how long to wait. A clock that is set back frees nothing."""
        self.used, self.at_s = max(self.used - max(now_s - self.at_s, 0) * rate.per_s, 0), now_s
        if (excess := self.used + amount - rate.burst) > 0:
            return excess / rate.per_s
        self.used += amount
        return 0.0

    def give_back(self) -> None:
        self.used = max(self.used - 1, 0)


class Allowance:
    """A bucket for each client. When there are too many, the one that has been away longest is forgotten."""

    def __init__(
        self, code: str, message: str, phone: Rate, screen: Rate, now_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._code, self._message, self._rates, self._now_s = code, message, (phone, screen), now_s
        self._buckets: OrderedDict[str, Bucket] = OrderedDict()

    def __len__(self) -> int:
        return len(self._buckets)

    def take(self, client: Client, amount: float = 1.0) -> Bucket:
        bucket = self._buckets.setdefault(client.address, Bucket())
        self._buckets.move_to_end(client.address)
        if len(self._buckets) > MOST_CLIENTS:
            self._buckets.popitem(last=False)
        if wait_s := bucket.take(self._rates[client.is_screen], self._now_s(), amount):
            raise Refusal(self._code, self._message, wait_s)
        return bucket


class Seats:
    """For what stays open. Phones share a number of seats, and cannot take those of the exhibit's own screens."""

    def __init__(self, each_phone: int, all_phones: int, each_screen: int) -> None:
        self._each, self._all_phones = (each_phone, each_screen), all_phones
        self._taken: Counter[Client] = Counter()

    @contextmanager
    def taken_by(self, client: Client) -> Iterator[None]:
        phones = sum(count for one, count in self._taken.items() if not one.is_screen)
        if self._taken[client] >= self._each[client.is_screen] or (phones >= self._all_phones and not client.is_screen):
            raise Refusal("too_many_requests", "Too many connections are open; try again in a moment.", 5.0)
        self._taken[client] += 1
        try:
            yield
        finally:
            self._taken -= Counter([client])
