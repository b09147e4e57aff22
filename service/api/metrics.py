"""Prometheus metrics. They hold totals only, never a name or an id."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from worker.jobs import Status
from worker.live import LiveBoard
from worker.store.errors import DatabaseUnavailable
from worker.store.jobs import JobStore


class Metrics(Collector):
    def __init__(self, jobs: JobStore, live: LiveBoard) -> None:
        self._jobs = jobs
        self._live = live
        self._registry = CollectorRegistry(auto_describe=False)
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self._requests = Counter(
            "carleman_http_requests", "Replies.", ["route", "status"], registry=self._registry
        )
        self._seconds = Histogram(
            "carleman_http_seconds",
            "Time until a reply starts.",
            ["route"],
            registry=self._registry,
        )

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        workers = self._live.workers()
        yield Gauge("carleman_redis_up", "Whether Redis answers.", int(workers is not None))
        if workers is not None:
            yield Gauge("carleman_workers", "Workers that have reported lately.", len(workers))
        try:
            counts, wait = self._jobs.counts(), self._jobs.longest_wait()
        except DatabaseUnavailable:
            counts = None
        yield Gauge(
            "carleman_database_up", "Whether the database answers.", int(counts is not None)
        )
        if counts is not None:
            stored = Gauge("carleman_jobs", "Stored jobs.", labels=["status"])
            for status in get_args(Status):
                stored.add_metric([status], counts.get(status, 0))
            yield stored
            yield Gauge("carleman_longest_wait_seconds", "Age of the oldest waiting job.", wait)
