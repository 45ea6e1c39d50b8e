import threading
from types import SimpleNamespace

from eegstudy.engine.internals import wake_once


def test_many_rounds_set_one_timer_and_a_later_round_sets_the_next():
    scheduler = SimpleNamespace(_open_jobs=threading.Semaphore(0))
    wake_once(scheduler, 0.5)
    for _ in range(20):
        wake_once(scheduler, 0)
    assert scheduler._open_jobs.acquire(timeout=30)
    assert not scheduler._open_jobs.acquire(blocking=False)
    wake_once(scheduler, 0)
    assert scheduler._open_jobs.acquire(timeout=30)
