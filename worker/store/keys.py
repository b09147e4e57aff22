"""Access keys. Only their digests are stored."""

import hashlib
import secrets
import uuid
from dataclasses import dataclass

from sqlalchemy import bindparam, delete, exists, insert, select, update
from sqlalchemy.exc import IntegrityError

from worker.store.database import Database
from worker.store.tables import Now, access_keys

_LOOK_UP = select(
    exists(select(access_keys.c.id)),
    select(access_keys.c.id).where(access_keys.c.digest == bindparam("sent")).scalar_subquery(),
)


@dataclass(frozen=True)
class Identity:
    keys_exist: bool
    owner: str | None
    """None unless the key that was sent is known."""


class KeyStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def identify(self, key: str | None) -> Identity:
        keys_exist, owner = self._database.read(_LOOK_UP, {"sent": _digest(key or "")})[0]
        return Identity(bool(keys_exist), owner)

    def add(self, name: str) -> str | None:
        """The new key, or None if the name is taken."""
        key = _new_key()
        row = {"id": uuid.uuid4().hex, "name": name, "digest": _digest(key), "created": Now()}
        try:
            with self._database.transaction() as connection:
                connection.execute(insert(access_keys).values(row))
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

    def names(self) -> dict[str, float]:
        """With the time at which each key was made."""
        query = select(access_keys.c.name, access_keys.c.created).order_by(access_keys.c.name)
        return {row.name: row.created for row in self._database.read(query)}


def _new_key() -> str:
    return f"carleman_{secrets.token_urlsafe(32)}"


def _digest(key: str) -> str:
    # A key is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode()).hexdigest()
