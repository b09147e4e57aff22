"""How long the service takes to get over each fault, with its default settings."""

import signal
import time

from benchmarks.stage import BACKENDS, staged
from benchmarks.table import print_table
from service.launcher.valkey import server_program
from tests.support.processes import is_alive, until
from tests.support.uploads import factorising_job, lasting_job, short_job


def timed(action, *arguments):
    began = time.perf_counter()
    value = action(*arguments)
    return time.perf_counter() - began, value


def slowest_reply(api, running, jobs=5):
    seconds = []
    for _ in range(jobs):
        submitting, job_id = timed(api.submit, short_job())
        seconds += [submitting, timed(api.get, running)[0]]
        api.ended(job_id)
        seconds.append(timed(api.get, job_id, "/result")[0])
    return max(seconds)


def measure(backend):
    seconds = {}
    with staged(backend) as (deployment, _, redis):
        api, worker = deployment.serve(workers=0), deployment.worker()
        job_id = api.submit(factorising_job())
        api.under_way(job_id, iterates=1)
        solver = deployment.solver_of(job_id)
        time.sleep(5)
        api.http.post(f"/v1/jobs/{job_id}/cancel")
        stopping = timed(until, lambda: not is_alive(solver), "the cancel")[0]
        seconds["Cancel inside a sparse LU, until the solver has ended"] = stopping

        def runs_again(attempt):
            return timed(until, lambda: api.get(job_id)["attempts"] == attempt, "a new attempt")[0]

        job_id = api.submit(lasting_job())
        api.under_way(job_id)
        deployment.solver_of(job_id).kill()
        seconds["Solver killed, until the job runs again"] = runs_again(2)
        api.under_way(job_id, 2)
        deployment.worker()
        worker.kill()
        seconds["Worker killed, until the job runs on another"] = runs_again(3)

        [server] = redis.process.family() if redis else api.members(server_program())
        for fault, number in (("frozen", signal.SIGSTOP), ("killed", signal.SIGKILL)):
            server.send_signal(number)
            seconds[f"Redis {fault}: slowest submit, status or result"] = slowest_reply(api, job_id)
    return seconds


def main():
    columns = [measure(backend) for backend in BACKENDS]
    print_table(
        ["Seconds", *BACKENDS],
        [[label, *(f"{column[label]:.2f}" for column in columns)] for label in columns[0]],
    )


if __name__ == "__main__":
    main()
