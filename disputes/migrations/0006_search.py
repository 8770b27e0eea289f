"""The index is filled as `migrate` ends: see disputes/search/signals.py."""

from typing import Any

import django.db.models.deletion
from django.db import migrations, models

_TERMS = {
    "sqlite": [
        "CREATE VIRTUAL TABLE disputes_searchterms USING fts5(terms, tokenize='ascii', detail=none, columnsize=0)",
    ],
    "postgresql": [
        "CREATE TABLE disputes_searchterms (complaint_id bigint PRIMARY KEY, terms tsvector NOT NULL)",
        # Every search reads all of the pending list, so it is kept short.
        "CREATE INDEX disputes_searchterms_gin ON disputes_searchterms USING gin (terms) WITH (gin_pending_list_limit = 512)",
    ],
}


def make_terms(apps: Any, editor: Any) -> None:
    for statement in _TERMS[editor.connection.vendor]:
        editor.execute(statement)


def drop_terms(apps: Any, editor: Any) -> None:
    editor.execute("DROP TABLE disputes_searchterms")


class Migration(migrations.Migration):
    dependencies = [("disputes", "0005_incoming_mail")]
    operations = [
        migrations.CreateModel(
            name="SearchEntry",
            fields=[
                (
                    "complaint",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="search_entry",
                        serialize=False,
                        to="disputes.complaint",
                    ),
                ),
                ("client_order", models.BinaryField()),
                ("outcome_order", models.BinaryField(null=True)),
                ("digest", models.CharField(help_text="Of the terms and the sort keys.", max_length=32)),
            ],
            options={
                "verbose_name_plural": "search entries",
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["client_order", "complaint"], name="queue_by_client"),
                    models.Index(fields=["outcome_order", "complaint"], name="queue_by_outcome"),
                ],
            },
        ),
        migrations.RunPython(make_terms, drop_terms),
    ]
