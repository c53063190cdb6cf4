"""A cache of loaded things, bounded by the memory that they take."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

T = TypeVar("T")


class Cache:
    """Drops the least recently used. Callers that want one missing value build it once."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._builders: dict[Hashable, threading.Lock] = {}
        self._clearings = 0
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> Any:
        """The value, or None. It never waits on a build, so the event loop may call it."""
        with self._lock:
            entry = self._entries.get(key)
            if entry is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def get(
        self, key: Hashable, build: Callable[[], T], size: Callable[[T], int] | None = None
    ) -> T:
        """The value, built if missing. Give `size` where it shares arrays with another entry."""
        if (value := self.peek(key)) is not None:
            return cast(T, value)
        with self._lock:
            builder = self._builders.setdefault(key, threading.Lock())
        with builder:
            try:
                if (value := self.peek(key)) is not None:
                    return cast(T, value)
                clearings = self._clearings
                built = build()
                self._keep(key, built, (size or footprint)(built), clearings)
                return built
            finally:
                with self._lock:
                    self._builders.pop(key, None)

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.bytes = 0
            self._clearings += 1

    def _keep(self, key: Hashable, value: Any, size: int, clearings: int) -> None:
        size += footprint(key)
        with self._lock:
            # What was being built during a clearing may have read the state before it.
            if clearings != self._clearings or size > self.max_bytes or key in self._entries:
                return
            self._entries[key] = (value, size)
            self.bytes += size
            while self.bytes > self.max_bytes:
                self.bytes -= self._entries.popitem(last=False)[1][1]


def footprint(value: object) -> int:
    """Roughly the bytes that a value and all it refers to take."""
    total, seen, waiting = 0, set(), [value]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or callable(item):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)
        if isinstance(item, np.ndarray):
            waiting.append(item.base)
        elif isinstance(item, Mapping):
            waiting.extend([*item.keys(), *item.values()])
        elif isinstance(item, list | tuple | set | frozenset):
            waiting.extend(item)
        else:
            waiting.extend(getattr(item, "__dict__", {}).values())
    return total
