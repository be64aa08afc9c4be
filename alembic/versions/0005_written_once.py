"""No vacuum for the mere arrival of large files, which are written once and never changed.

Such a vacuum would write each file to the log and the disk a second time, while workers are storing the next. Deleted
rows still start a vacuum, and so does the age of the transaction ids.
"""

from alembic import op

revision = "0005"
down_revision = "0004"

WRITTEN_ONCE = """
ALTER TABLE run_outputs SET (toast.autovacuum_vacuum_insert_threshold = -1);
ALTER TABLE file_parts SET (toast.autovacuum_vacuum_insert_threshold = -1);
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(WRITTEN_ONCE)
