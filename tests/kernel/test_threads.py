import loky
import pytest

from mcmlib.kernel import threads


@pytest.mark.parametrize(
    ("allowed", "setting", "expected"), [(3, "", 3), (3, "2", 2), (3, "5", 3), (64, "0", 8)]
)
def test_threads_keep_to_the_cores_that_a_container_allows(allowed, setting, expected, monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: allowed)
    monkeypatch.setattr(threads, "_usable_cores", threads._usable_cores.__wrapped__)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert threads.thread_count() == expected
    assert threads.in_threads(lambda _: threads.thread_count(), range(3)) == [1, 1, 1]
