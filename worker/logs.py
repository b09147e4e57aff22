"""Log lines on standard error, with the job's id on those about a job."""

import logging
import sys
from typing import Any


def configure_logging(level: str) -> None:
    logging.basicConfig(
        stream=sys.stderr,
        level=logging.WARNING,
        format="%(asctime)s %(levelname)s %(name)s[%(process)d] %(job)s%(message)s",
        force=True,
    )
    logging.root.handlers[0].addFilter(_default_job)
    for package in ("service", "worker"):
        logging.getLogger(package).setLevel(level.upper())
    # The service reports an outage of Redis or the database once, without their tracebacks.
    if level != "debug":
        for library in ("celery.worker.consumer", "kombu", "sqlalchemy.pool"):
            logging.getLogger(library).setLevel(logging.CRITICAL)


def job_log(logger: logging.Logger, job_id: str) -> "logging.LoggerAdapter[Any]":
    return logging.LoggerAdapter(logger, {"job": f"job={job_id} "})


def _default_job(record: logging.LogRecord) -> bool:
    vars(record).setdefault("job", "")
    return True
