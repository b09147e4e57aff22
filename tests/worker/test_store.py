"""A job's life in SQL, with no process around it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import event, func, select, update

from carleman_engine.progress import Iterate
from worker.jobs import NO_PROGRESS, Failure, Submission, Success, Upload
from worker.store import recovery, tables
from worker.store.attempts import AttemptStore
from worker.store.errors import DatabaseUnavailable
from worker.store.jobs import JobStore, KeyReused, QueueFull
from worker.store.keys import Identity, KeyStore
from worker.store.quota import QuotaFull

ROOM = 2**40
MEASUREMENTS = (Upload(b"\xff", "flux.npz"), Upload(b"\0", "again.csv"))
SUBMISSION = Submission(
    Upload(b"{}", "problem.json"), MEASUREMENTS, "digest", "name", [], False, 100
)
SUCCESS = Success(b'{"misfit": 0}', [{"code": "poor_fit", "message": "Look."}])


@pytest.fixture
def jobs(database):
    return JobStore(database)


@pytest.fixture
def worker(database):
    return AttemptStore(database, "steady", 3600)


@pytest.fixture
def lapsing(database):
    """A worker whose every lease has already run out."""
    return AttemptStore(database, "frozen", -1)


def submit(jobs, owner="ann", key=None, most=100, **changes):
    return jobs.submit(owner, replace(SUBMISSION, **changes), key, most)[0].id


def iterate(index, value=0.0):
    axes = (np.linspace(0, 1, 3), np.linspace(0, 2, 4))
    potential = np.arange(12.0).reshape(3, 4) + value
    return Iterate(index, "carleman", axes, potential, (potential / 2,), None, value, 0.5)


def at_once(action, count=8):
    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(lambda _: action(), range(count)))


def reclaim_lapsed(database):
    return recovery.reclaim_lapsed(database, recovery.leases(database))


def row_counts(database):
    parts = (tables.jobs, tables.inputs, tables.iterates, tables.results)
    return [database.read(select(func.count()).select_from(table))[0][0] for table in parts]


def test_a_background_is_stored_apart_and_comes_last(jobs, worker):
    empty = Upload(b"empty", "a.npz", is_background=True)
    job_id = submit(jobs, backgrounds=(empty,))
    assert worker.inputs(worker.claim(job_id, ROOM)) == [SUBMISSION.problem, *MEASUREMENTS, empty]
    assert jobs.measurement_sizes("ann", job_id) == [("flux.npz", 1), ("again.csv", 1)]
    assert jobs.upload("ann", job_id, "background") == empty
    assert jobs.upload("bob", job_id, "background") is None


def test_a_job_goes_from_accepted_to_successful(jobs, worker):
    job_id = submit(jobs)
    assert jobs.get("ann", job_id).status == "accepted"
    claim = worker.claim(job_id, ROOM)
    assert worker.inputs(claim) == [SUBMISSION.problem, *MEASUREMENTS]
    assert worker.save(claim, NO_PROGRESS | {"iteration": 1}, [iterate(0), iterate(1)])
    running = jobs.get("ann", job_id)
    assert (running.status, running.attempts, running.progress["iteration"]) == ("running", 1, 1)
    assert jobs.result("ann", job_id) is None

    assert worker.finish(claim, SUCCESS, NO_PROGRESS, [iterate(2, 7.0)])
    job = jobs.get("ann", job_id)
    assert (job.status, job.warnings, job.error) == ("successful", SUCCESS.warnings, None)
    assert job.created <= job.started <= job.finished
    assert jobs.result("ann", job_id) == SUCCESS.result
    assert [entry["index"] for entry in jobs.iterate_summaries("ann", job_id)] == [0, 1, 2]
    assert jobs.iterate("ann", job_id, 2).to_dict() == iterate(2, 7.0).to_dict()


@pytest.mark.parametrize("backend", ["embedded"], indirect=True)
def test_what_a_client_is_promised_waits_for_the_disk(database, jobs, worker):
    waits = []

    @event.listens_for(database.engine, "commit")
    def note(connection):
        full = 2
        waits.append(connection.exec_driver_sql("PRAGMA synchronous").scalar_one() == full)

    claim = worker.claim(jobs.submit("ann", SUBMISSION, None, 10)[0].id, ROOM)
    worker.renew(claim)
    worker.finish(claim, SUCCESS, NO_PROGRESS, [])
    assert waits == [True, False, False, True]


def test_one_of_many_claims_wins(jobs, worker):
    job_id = submit(jobs)
    assert sum(claim is not None for claim in at_once(lambda: worker.claim(job_id, ROOM))) == 1


def test_an_attempt_that_lost_its_lease_writes_nothing(database, jobs, worker, lapsing):
    job_id = submit(jobs)
    old = lapsing.claim(job_id, ROOM)
    assert lapsing.save(old, NO_PROGRESS, [iterate(0, 1.0), iterate(1, 1.0)])
    assert reclaim_lapsed(database) == {job_id: "accepted"}
    new = worker.claim(job_id, ROOM)
    assert worker.save(new, NO_PROGRESS, [iterate(0, 2.0)])
    before = jobs.get("ann", job_id)

    assert not lapsing.renew(old)
    assert not lapsing.save(old, NO_PROGRESS | {"iteration": 9}, [iterate(2, 1.0)])
    assert not lapsing.finish(old, SUCCESS, NO_PROGRESS, [iterate(2, 1.0)])
    assert not lapsing.crash(old, "it fell")
    assert not lapsing.release(old)
    assert jobs.get("ann", job_id) == before
    assert [entry["misfit"] for entry in jobs.iterate_summaries("ann", job_id)] == [2.0]
    assert reclaim_lapsed(database) == {}


def test_a_repeated_write_does_not_double_the_iterates(jobs, worker):
    claim = worker.claim(submit(jobs), ROOM)
    assert all(worker.save(claim, NO_PROGRESS, [iterate(0), iterate(1)]) for _ in range(2))
    assert len(jobs.iterate_summaries("ann", claim.job_id)) == 2


def test_three_crashes_fail_a_job_and_shutdowns_do_not_count(database, jobs, worker, lapsing):
    job_id = submit(jobs)
    for _ in range(4):
        assert worker.release(worker.claim(job_id, ROOM))
    lapsing.claim(job_id, ROOM)
    assert reclaim_lapsed(database) == {job_id: "accepted"}
    worker.claim(job_id, ROOM)
    assert recovery.reclaim_from(database, "another") == {}
    assert recovery.reclaim_from(database, "steady") == {job_id: "accepted"}
    assert worker.crash(worker.claim(job_id, ROOM), "it fell")
    job = jobs.get("ann", job_id)
    assert (job.status, job.attempts, job.error["code"]) == ("failed", 7, "crashed")
    assert "it fell" in job.error["message"]
    assert worker.claim(job_id, ROOM) is None


def test_cancel_keeps_the_iterates_and_ends_the_attempt(jobs, worker):
    claim = worker.claim(submit(jobs), ROOM)
    worker.save(claim, NO_PROGRESS, [iterate(0)])
    assert jobs.cancel("ann", claim.job_id).status == "dismissed"
    assert not worker.renew(claim)
    assert not worker.finish(claim, SUCCESS, NO_PROGRESS, [])
    assert len(jobs.iterate_summaries("ann", claim.job_id)) == 1


def test_cancel_leaves_an_ended_job_alone(jobs, worker):
    claim = worker.claim(submit(jobs), ROOM)
    worker.finish(claim, Failure("time_limit", "Too long."), NO_PROGRESS, [])
    assert jobs.cancel("ann", claim.job_id).status == "failed"


def test_delete_removes_every_row(database, jobs, worker):
    claim = worker.claim(submit(jobs), ROOM)
    worker.finish(claim, SUCCESS, NO_PROGRESS, [iterate(0)])
    assert row_counts(database) == [1, 3, 1, 1]
    assert not jobs.delete("bob", claim.job_id)
    assert jobs.delete("ann", claim.job_id)
    assert row_counts(database) == [0, 0, 0, 0]


def test_an_idempotency_key_belongs_to_one_input_of_one_owner(jobs):
    [job_id] = set(at_once(lambda: submit(jobs, key="k")))
    assert submit(jobs, key="k", most=1) == job_id
    assert submit(jobs, "bob", key="k") != job_id
    with pytest.raises(KeyReused):
        submit(jobs, key="k", fingerprint="other")


def test_the_queue_limit_is_exact_and_for_each_owner(jobs):
    def attempt():
        try:
            return submit(jobs, most=3)
        except QueueFull:
            return None

    assert sum(job_id is not None for job_id in at_once(attempt)) == 3
    assert submit(jobs, "bob", most=3)


def test_the_quota_counts_what_each_owner_holds_now(database):
    jobs, worker = JobStore(database, 1000), AttemptStore(database, "steady", 3600, 1000)
    claim = worker.claim(submit(jobs), ROOM)
    for _ in range(3):
        worker.save(claim, NO_PROGRESS, [iterate(0)])
        worker.check_quota(claim)
    worker.save(claim, NO_PROGRESS, [iterate(1)])
    with pytest.raises(QuotaFull):
        worker.check_quota(claim)
    worker.release(claim)
    claim = worker.claim(claim.job_id, ROOM)
    worker.check_quota(claim)

    assert worker.finish(claim, Success(bytes(1000 - 2 * 4), []), NO_PROGRESS, [])
    last = submit(jobs, key="k")
    with pytest.raises(QuotaFull, match="MAX_STORED_BYTES"):
        submit(jobs)
    assert submit(jobs, key="k") == last
    assert submit(jobs, "bob")
    jobs.delete("ann", claim.job_id)
    assert submit(jobs)


def test_smaller_heavy_jobs_do_not_pass_one_that_waits_for_memory(jobs, worker):
    large = submit(jobs, heavy=True, memory_bytes=5 * 2**30)
    smaller = submit(jobs, "bob", heavy=True, memory_bytes=2**20)
    assert worker.next_waiting(2**30) is None
    worker.claim(large, ROOM)
    assert worker.next_waiting(2**30) == smaller


def test_a_lease_that_was_renewed_meanwhile_is_not_taken_back(database, jobs, lapsing):
    claim = lapsing.claim(submit(jobs), ROOM)
    seen = recovery.leases(database)
    assert AttemptStore(database, "frozen", -100).renew(claim)
    assert recovery.reclaim_lapsed(database, seen) == {}


def test_heavy_jobs_wait_for_room_and_short_ones_do_not(jobs, worker):
    heavy, short = submit(jobs, heavy=True, memory_bytes=5 * 2**30), submit(jobs)
    assert worker.next_waiting(ROOM) == heavy
    assert worker.next_waiting(2**30) == worker.next_waiting(-1) == short
    assert worker.claim(heavy, 2**30) is None


def test_an_owner_with_nothing_running_goes_first(jobs, worker):
    first, second, other = submit(jobs), submit(jobs), submit(jobs, "bob")
    worker.claim(first, ROOM)
    assert worker.next_waiting(ROOM) == other
    worker.claim(other, ROOM)
    assert worker.next_waiting(ROOM) == second


def test_expiry_takes_only_jobs_that_ended_long_ago(database, jobs):
    old, recent, waiting = (submit(jobs) for _ in range(3))
    for job_id in (old, recent):
        jobs.cancel("ann", job_id)
    with database.transaction() as connection:
        connection.execute(update(tables.jobs).values(created=0))
        connection.execute(update(tables.jobs).where(tables.jobs.c.id == old).values(finished=1))
    assert recovery.expire(database, 3600) == [old]
    assert [job.id for job in jobs.page("ann", None, None, 9)] == [waiting, recent]


def test_keys_are_stored_hashed_and_keep_their_owner_when_rotated(database):
    keys = KeyStore(database)
    assert keys.identify(None) == Identity(True, None)
    key = keys.add("ann")
    assert keys.add("ann") is None
    assert key[-20:] not in str(database.read(select(tables.access_keys)))
    owner = keys.identify(key).owner
    assert keys.identify(keys.rotate("ann")) == Identity(False, owner)
    assert keys.identify(key) == keys.identify("") == Identity(False, None)
    assert keys.remove("ann")
    assert keys.identify(keys.add("ann")).owner != owner


def test_a_key_adopts_the_jobs_without_an_owner_and_no_others(database, jobs):
    keys = KeyStore(database)
    early = [submit(jobs, "", key) for key in ("both", "early", None)]
    ann, bob = (keys.identify(keys.add(name)).owner for name in ("ann", "bob"))
    own, others = submit(jobs, ann, "both"), submit(jobs, bob)
    assert (keys.adopt("eve"), keys.ownerless_jobs()) == (0, 3)
    assert (keys.adopt("ann"), keys.ownerless_jobs()) == (3, 0)
    assert {job.id for job in jobs.page(ann, None, None, 9)} == {*early, own}
    assert jobs.get(bob, others)
    assert [submit(jobs, ann, key) for key in ("both", "early")] == [own, early[1]]


def test_a_service_that_has_had_a_key_stays_closed_until_it_is_opened(database):
    keys = KeyStore(database)
    for _ in range(2):
        keys.add("ann")
        assert not keys.open()
        keys.remove("ann")
        assert not keys.identify(None).is_open
        assert keys.open()
        assert keys.identify(None).is_open


@pytest.mark.parametrize("other", ["SELECT 1 WHERE 1 = 0", "SELECT 'other', 1 = 1, 'ann'"])
def test_the_reply_to_another_question_lets_no_one_in(database, other):
    database.ping()
    event.listen(database.engine, "before_cursor_execute", lambda *_: (other, ()), retval=True)
    with pytest.raises(DatabaseUnavailable):
        KeyStore(database).identify("any")
