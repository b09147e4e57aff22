"""What the store raises, whichever database is behind it."""


class DatabaseUnavailable(Exception):
    """The same call may succeed later."""


class StorageFull(DatabaseUnavailable):
    """The database's disk has no room for this write."""


class StatementTimeout(DatabaseUnavailable):
    """The server is frozen, or the statement needs more time than it was given."""


class RightMissing(DatabaseUnavailable):
    """The database's user may not do this."""


class UnstorableText(Exception):
    """The database's encoding cannot hold a name. The message names the remedy."""


class Declined(Exception):
    """Raised between statements, to roll a transaction back on a connection that is sound."""
