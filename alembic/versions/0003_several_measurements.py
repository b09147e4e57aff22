"""A job may hold several measurements, one for each experiment."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    with op.batch_alter_table("inputs") as inputs:
        inputs.add_column(sa.Column("position", sa.Integer, nullable=False, server_default="0"))
        inputs.drop_constraint("pk_inputs", type_="primary")
        inputs.create_primary_key("pk_inputs", ["job_id", "part", "position"])


def downgrade() -> None:
    further = op.get_bind().execute(sa.text("SELECT count(*) FROM inputs WHERE position > 0"))
    if further.scalar_one():
        raise RuntimeError("Jobs with several measurements would lose files. Delete them first.")
    with op.batch_alter_table("inputs") as inputs:
        inputs.drop_constraint("pk_inputs", type_="primary")
        inputs.drop_column("position")
        inputs.create_primary_key("pk_inputs", ["job_id", "part"])
