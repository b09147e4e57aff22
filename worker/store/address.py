"""Where the database is."""

import re

from sqlalchemy import URL, exc, make_url

from worker.settings import ServiceSettings, SetupError

_POSTGRESQL = re.compile(
    r"(?P<login>postgres(?:ql)?(?:\+\w+)?://(?:[^:/]*(?::[^@]*)?@)?)(?P<hosts>[^/?]*)(?P<rest>.*)"
)


def database_url(settings: ServiceSettings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "carleman.sqlite3"))
    try:
        if parts := _POSTGRESQL.fullmatch(settings.database_url):
            # SQLAlchemy takes one host, and libpq several.
            from worker.store.postgresql import hosts_and_ports  # slow to import

            url = make_url(f"{parts['login']}{parts['rest']}")
            return url.set(query={**hosts_and_ports(parts["hosts"]), **url.query})
        url = make_url(settings.database_url)
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return url
    except (exc.ArgumentError, ValueError):
        pass
    raise SetupError(
        "CARLEMAN_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE."
    )
