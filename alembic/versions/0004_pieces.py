"""A large upload or result goes on in further rows."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "pieces",
        sa.Column("job_id", sa.String(32), nullable=False),
        sa.Column("part", sa.String(16), nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("job_id", "part", "position", "number", name="pk_pieces"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_pieces_job_id", ondelete="CASCADE"),
    )
    if op.get_bind().dialect.name == "postgresql":
        _grant_as_on_inputs()


def _grant_as_on_inputs() -> None:
    """A service that does not own the tables was given its rights on the earlier ones alone."""
    grants = op.get_bind().execute(
        sa.text(
            "SELECT privilege_type,"
            " CASE grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS text) END"
            " FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))"
            " WHERE oid = CAST('inputs' AS regclass)"
        )
    )
    for right, role in grants.all():
        op.execute(sa.text(f"GRANT {right} ON pieces TO {role}".replace(":", r"\:")))


def downgrade() -> None:
    if op.get_bind().execute(sa.text("SELECT count(*) FROM pieces")).scalar_one():
        raise RuntimeError("Jobs with very large files would lose their ends. Delete them first.")
    op.drop_table("pieces")
