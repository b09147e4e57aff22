from worker.jobs import NO_PROGRESS, Claim, Job
from worker.live import LiveBoard
from worker.settings import ServiceSettings

STORED = NO_PROGRESS | {"iteration": 1}
JOB = Job(1, "a" * 32, None, "running", STORED, 0.0, 0.0, None, 2, [], None)


def test_live_progress_belongs_to_one_attempt_and_may_be_lost(own_redis):
    board = LiveBoard(ServiceSettings(redis_url=own_redis.url))
    board.report(Claim(JOB.id, 1, False, 0), NO_PROGRESS | {"iteration": 9})
    assert board.with_progress([JOB]) == [JOB]
    board.report(Claim(JOB.id, 2, False, 0), STORED | {"stage": 3})
    assert board.with_progress([JOB])[0].progress == STORED | {"stage": 3}

    own_redis.process.freeze()
    assert board.with_progress([JOB]) == [JOB]
    assert board.workers() is None


def test_a_worker_counts_until_its_time_is_up(own_redis):
    board = LiveBoard(ServiceSettings(redis_url=own_redis.url))
    board.check_in("one", 600)
    board.check_in("two", 600)
    board.check_in("one", 0)
    assert board.workers() == ["two"]
