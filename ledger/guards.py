"""Triggers with which the database refuses to change what was written. Migrations call these: never alter one."""

from typing import Any

from django.db import connection, migrations

_POSTGRESQL_REFUSAL = """
CREATE OR REPLACE FUNCTION tickcourt_refuse_change() RETURNS trigger AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' AND current_setting('tickcourt.allow_truncate', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'integrity_constraint_violation';
END $$ LANGUAGE plpgsql
"""
_POSTGRESQL_BALANCE = """
CREATE OR REPLACE FUNCTION tickcourt_require_balance() RETURNS trigger AS $$
BEGIN
    IF EXISTS (
        SELECT FROM ledger_leg WHERE entry_id = NEW.entry_id GROUP BY currency HAVING sum(amount_minor) <> 0
    ) THEN
        RAISE EXCEPTION 'entry % does not balance', NEW.entry_id USING ERRCODE = 'integrity_constraint_violation';
    END IF;
    RETURN NULL;
END $$ LANGUAGE plpgsql
"""


def append_only(table: str) -> migrations.RunPython:
    refuse = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    call = "EXECUTE FUNCTION tickcourt_refuse_change()"
    return _run(
        sqlite=[
            f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} {refuse}",
            f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} {refuse}",
            # INSERT OR REPLACE deletes without firing the trigger above.
            f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
            f"WHEN EXISTS (SELECT 1 FROM {table} WHERE id = NEW.id) {refuse}",
        ],
        postgresql=[
            _POSTGRESQL_REFUSAL,
            f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} FOR EACH ROW {call}",
            f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} FOR EACH ROW {call}",
            f"CREATE TRIGGER {table}_no_truncate BEFORE TRUNCATE ON {table} {call}",
        ],
    )


def legs_must_balance() -> migrations.RunPython:
    """Checked at commit. SQLite has no deferred triggers, so there only `verify_ledger` checks it."""
    return _run(
        sqlite=[],
        postgresql=[
            _POSTGRESQL_BALANCE,
            "CREATE CONSTRAINT TRIGGER ledger_leg_balances AFTER INSERT ON ledger_leg DEFERRABLE INITIALLY DEFERRED "
            "FOR EACH ROW EXECUTE FUNCTION tickcourt_require_balance()",
        ],
    )


def is_guarded(table: str) -> bool:
    """SQLite drops a table's triggers when a migration rebuilds it, so their presence is worth checking."""
    listing = {
        "sqlite": "SELECT name FROM sqlite_master WHERE type = 'trigger'",
        "postgresql": "SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'",
    }
    with connection.cursor() as cursor:
        cursor.execute(listing[connection.vendor])
        return {f"{table}_no_update", f"{table}_no_delete"} <= {name for (name,) in cursor.fetchall()}


def _run(**statements: list[str]) -> migrations.RunPython:
    def forwards(apps: Any, editor: Any) -> None:
        for statement in statements[editor.connection.vendor]:
            editor.execute(statement, params=None)

    # Going back drops the tables, and their triggers with them.
    return migrations.RunPython(forwards, migrations.RunPython.noop)
