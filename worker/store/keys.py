"""Access keys. Only their digests are stored."""

import hashlib
import math
import secrets
import uuid
from dataclasses import dataclass

from sqlalchemy import String, bindparam, delete, exists, func, insert, select, update
from sqlalchemy.exc import IntegrityError

from worker.jobs import ANONYMOUS
from worker.store.database import Database
from worker.store.errors import DatabaseUnavailable
from worker.store.tables import Now, access_keys, jobs, open_access

CLOSED_WITHOUT_KEYS = (
    "No key is left, and the service stays closed. `carleman keys add NAME` makes one, and "
    "`carleman keys open` lets requests in without."
)

_SENT = bindparam("sent", type_=String)
_KEYS_EXIST = exists(select(access_keys.c.id))
_LOOK_UP = select(
    _SENT,
    exists(select(open_access.c.since)) & ~_KEYS_EXIST,
    select(access_keys.c.id).where(access_keys.c.digest == _SENT).scalar_subquery(),
)


@dataclass(frozen=True)
class Identity:
    is_open: bool
    """Whether the service has never had a key, or its operator has opened it since."""
    owner: str | None
    """None unless the key that was sent is known."""


class KeyStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def identify(self, key: str | None) -> Identity:
        """Only a reply that repeats the question counts, so no other can let anyone in."""
        digest = _digest(key or "")
        match [tuple(row) for row in self._database.read(_LOOK_UP, {"sent": digest})]:
            case [(echo, bool(is_open), str() | None as owner)] if echo == digest:
                return Identity(is_open, owner)
        self._database.close()
        raise DatabaseUnavailable("its reply does not fit the question")

    def add(self, name: str) -> str | None:
        """The new key, or None if the name is taken."""
        key = _new_key()
        row = {"id": uuid.uuid4().hex, "name": name, "digest": _digest(key), "created": Now()}
        try:
            with self._database.exclusive("keys") as connection:
                connection.execute(insert(access_keys).values(row))
                connection.execute(delete(open_access))
        except IntegrityError:
            return None
        return key

    def rotate(self, name: str) -> str | None:
        """A new key that keeps the old one's jobs, or None if the name is unknown."""
        key = _new_key()
        change = update(access_keys).where(access_keys.c.name == name)
        with self._database.transaction() as connection:
            changed = connection.execute(change.values(digest=_digest(key), created=Now()))
            return key if changed.rowcount else None

    def remove(self, name: str) -> bool:
        with self._database.transaction() as connection:
            removed = connection.execute(delete(access_keys).where(access_keys.c.name == name))
            return removed.rowcount == 1

    def open(self) -> bool:
        """Let requests in without a key again. False while a key exists."""
        with self._database.exclusive("keys") as connection:
            if connection.execute(select(_KEYS_EXIST)).scalar_one():
                return False
            connection.execute(delete(open_access))
            connection.execute(insert(open_access).values(since=Now()))
            return True

    def ownerless_jobs(self) -> int:
        """How many were submitted without a key."""
        [(count,)] = self._database.read(select(func.count()).where(jobs.c.owner == ANONYMOUS))
        return int(count)

    def adopt(self, name: str) -> int:
        """Give those jobs to this key, and return their number."""
        with self._database.exclusive(f"submit {ANONYMOUS}", math.inf) as connection:
            owner = connection.scalar(select(access_keys.c.id).where(access_keys.c.name == name))
            if owner is None:
                return 0
            ownerless, own = update(jobs).where(jobs.c.owner == ANONYMOUS), jobs.alias()
            # An idempotency key that both have used goes on naming the key's own job.
            taken = select(own.c.idempotency_key).where(own.c.owner == owner)
            connection.execute(
                ownerless.where(jobs.c.idempotency_key.in_(taken)).values(idempotency_key=None)
            )
            return connection.execute(ownerless.values(owner=owner)).rowcount

    def names(self) -> dict[str, float]:
        """With the time at which each key was made."""
        query = select(access_keys.c.name, access_keys.c.created).order_by(access_keys.c.name)
        return {row.name: row.created for row in self._database.read(query)}


def _new_key() -> str:
    return f"carleman_{secrets.token_urlsafe(32)}"


def _digest(key: str) -> str:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode()).hexdigest()
