"""Whether the service is open without a key, and the bytes that each job holds."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table("open_access", sa.Column("since", sa.Double, nullable=False))
    # A job with an owner shows that there was a key once.
    op.execute(
        "INSERT INTO open_access (since) SELECT 0"
        " WHERE NOT EXISTS (SELECT 1 FROM access_keys)"
        " AND NOT EXISTS (SELECT 1 FROM jobs WHERE owner <> '')"
    )

    stored_bytes = sa.Column("stored_bytes", sa.BigInteger, nullable=False, server_default="0")
    op.add_column("jobs", stored_bytes)
    bulk = {"inputs": "content", "iterates": "arrays", "results": "document"}
    sizes = (
        f"(SELECT coalesce(sum(length({column})), 0) FROM {table} WHERE job_id = jobs.id)"
        for table, column in bulk.items()
    )
    op.execute(f"UPDATE jobs SET stored_bytes = {' + '.join(sizes)}")


def downgrade() -> None:
    with op.batch_alter_table("jobs") as jobs:
        jobs.drop_column("stored_bytes")
    op.drop_table("open_access")
