"""The Celery queue. A message holds only a job's id, and losing one loses nothing."""

import logging
import ssl
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from celery import Celery

from worker.live import REST_SECONDS, TIMEOUT_SECONDS
from worker.logs import job_log
from worker.settings import ServiceSettings

logger = logging.getLogger(__name__)

_TASK = "carleman.run_job"


def _celery(settings: ServiceSettings, **transport: object) -> Any:
    url = settings.redis_address
    if url.startswith("unix://"):
        url = url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=")
    app = Celery("carleman", set_as_current=False, fixups=[])
    app.conf.update(
        # Unlike broker_url, these two do not yield to another project's CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl=url.startswith("rediss://") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        # Leases in SQL bring a job back, so Redis need not track what is unacknowledged.
        broker_transport_options={"ack_emulation": False, **transport},
        task_default_queue=f"{settings.redis_prefix}:jobs",
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        # With a prefetch limit, a pool of threads stalls for up to a second after each task.
        worker_prefetch_multiplier=0,
    )
    return app


class Publisher:
    """Publishes from a thread of its own, so that no request ever waits for Redis."""

    def __init__(self, settings: ServiceSettings) -> None:
        self._app = _celery(
            settings,
            max_retries=0,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
        )
        self._outbox: SimpleQueue[str | None] = SimpleQueue()
        threading.Thread(target=self._send_all, name="publisher", daemon=True).start()

    def publish(self, job_id: str) -> None:
        self._outbox.put(job_id)

    def close(self) -> None:
        self._outbox.put(None)

    def _send_all(self) -> None:
        resting_until = 0.0
        while (job_id := self._outbox.get()) is not None:
            if time.monotonic() < resting_until:
                continue
            try:
                self._app.send_task(_TASK, (job_id,), ignore_result=True)
            except Exception as error:  # kombu lets errors of several libraries through
                job_log(logger, job_id).warning("not published, a sweep will start it: %s", error)
                resting_until = time.monotonic() + REST_SECONDS
        self._app.close()


def consume(settings: ServiceSettings, name: str, run: Callable[[], None], threads: int) -> None:
    """Be a Celery worker for ever, with `run` as its one task."""
    app = _celery(settings, socket_connect_timeout=2, socket_keepalive=True)

    def run_job(job_id: str) -> None:
        run()

    app.task(name=_TASK, shared=False)(run_job)
    app.set_default()
    while True:
        try:
            app.WorkController(
                hostname=f"carleman@{name}",
                pool_cls="threads",
                concurrency=threads,
                without_mingle=True,
                without_gossip=True,
                without_heartbeat=True,
            ).start()
        except Exception:
            logger.exception("The Celery consumer failed, and starts again")
        time.sleep(REST_SECONDS)
