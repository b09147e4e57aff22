"""The bytes of inputs, iterates and results that one owner may keep."""

from sqlalchemy import Connection, bindparam, func, select

from worker.store.errors import Declined
from worker.store.tables import jobs

_STORED = select(func.sum(jobs.c.stored_bytes)).where(jobs.c.owner == bindparam("user"))


class QuotaFull(Declined):
    """The message names the remedy."""


def require_room(connection: Connection, owner: str, quota: int | None, more: int = 0) -> None:
    if quota is None:
        return
    needed = int(connection.execute(_STORED, {"user": owner}).scalar_one() or 0) + more
    if needed > quota:
        raise QuotaFull(
            f"With this one your jobs take {needed / 2**20:.4g} MiB, and your quota is "
            f"{quota / 2**20:.4g} MiB. Delete old jobs, or ask the operator to raise "
            "CARLEMAN_MAX_STORED_BYTES."
        )
