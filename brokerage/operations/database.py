"""Whether the database is ready for use."""

from pathlib import Path

from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor


def why_unusable() -> str:
    """What to do about the database, or nothing if it is there and up to date."""
    name = connection.settings_dict["NAME"]
    if connection.vendor == "sqlite" and not Path(name).exists():
        return f"there is no database at {name} yet: run the `migrate` command first, or set DATA_DIR"
    try:
        executor = MigrationExecutor(connection)
    except DatabaseError as error:
        return f"cannot open the database {name}: {' '.join(str(error).split())}"
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return f"the database {name} is not set up for this version: run the `migrate` command first"
    return ""
