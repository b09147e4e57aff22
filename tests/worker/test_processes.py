import os
import signal

import pytest

from worker.processes.messages import Call, EngineFault
from worker.processes.parent import ProcessDied
from worker.processes.pool import ProcessPool

PATIENCE = 60
PID = Call("os:getpid")


@pytest.fixture
def pool():
    pool = ProcessPool("test", 1, PID)
    yield pool
    pool.close()


def test_a_process_is_kept_between_calls_also_after_an_error(pool):
    process = pool.take(PATIENCE)
    assert pool.take() is None
    with pytest.raises(EngineFault, match="ValueError"):
        process.call(Call("math:sqrt", (-1,)), PATIENCE)
    pool.give_back(process)
    assert pool.take().call(PID, PATIENCE) == process.pid != os.getpid()


def test_a_process_that_dies_or_overruns_is_replaced(pool):
    first = pool.take(PATIENCE)
    with pytest.raises(ProcessDied, match="signal 9"):
        first.call(Call("os:kill", (first.pid, signal.SIGKILL)), PATIENCE)
    pool.give_back(first)
    second = pool.take(PATIENCE)
    with pytest.raises(TimeoutError):
        second.call(Call("time:sleep", (3600,)), 0.1)
    pool.give_back(second)
    assert pool.take(PATIENCE).call(PID, PATIENCE) not in (first.pid, second.pid)
