import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from service.actuarial.experience.grid import Experience
from service.operations.core.cache import Cache, footprint


def megabyte():
    return np.zeros(125_000)


def test_the_least_recently_used_goes_when_the_memory_is_spent():
    cache = Cache(2_500_000)
    for key in ("a", "b", "a", "c"):
        cache.get(key, megabyte)
    assert [key for key in "abc" if cache.peek(key) is not None] == ["a", "c"]
    assert 2_000_000 < cache.bytes <= 2_500_000


def test_a_value_larger_than_the_cache_is_given_but_displaces_nothing():
    cache = Cache(500_000)
    cache.get("small", lambda: 1)
    assert len(cache.get("large", megabyte)) == 125_000
    assert (cache.peek("small"), cache.peek("large")) == (1, None)


def test_a_value_read_before_a_clearing_is_not_kept_after_it():
    cache = Cache(10_000)

    def overtaken():
        cache.clear()
        return "thailand@1"

    cache.get("latest", overtaken)
    assert cache.get("latest", lambda: "thailand@2") == "thailand@2"


def test_many_callers_build_a_value_once():
    cache, builds, together = Cache(10_000), [], threading.Barrier(8)

    def build():
        builds.append(1)
        threading.Event().wait(0.05)
        return "built"

    def call(_):
        together.wait()
        return cache.get("key", build)

    with ThreadPoolExecutor(8) as threads:
        assert set(threads.map(call, range(8))) == {"built"}
    assert builds == [1]


def test_the_footprint_counts_what_a_view_holds_alive_once():
    whole = megabyte()
    experience = Experience(np.arange(2), np.arange(2), whole[:4], whole[4:8])
    assert 1_000_000 < footprint(experience) < 1_010_000
