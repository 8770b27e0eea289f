import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("brokerage", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Head",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("length", models.BigIntegerField(default=0)),
                (
                    "hash",
                    models.CharField(
                        default="0000000000000000000000000000000000000000000000000000000000000000", max_length=64
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Entry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.BigIntegerField(unique=True)),
                (
                    "key",
                    models.CharField(
                        help_text="Fixed before the first try, so a retry posts nothing.", max_length=100, unique=True
                    ),
                ),
                ("login", models.CharField(max_length=64)),
                ("kind", models.CharField(max_length=12)),
                ("ticket", models.TextField(blank=True)),
                (
                    "loss",
                    models.TextField(
                        help_text="With the account: the original ticket and the time of the disputed event."
                    ),
                ),
                ("currency", models.CharField(max_length=5)),
                (
                    "amount_minor",
                    models.BigIntegerField(
                        help_text="The change to the client's balance, in the currency's minor unit."
                    ),
                ),
                ("narrative", models.TextField()),
                ("reference", models.CharField(db_index=True, max_length=40)),
                ("details", models.JSONField(help_text="The remedy, in the verdict's shape.")),
                ("posted_at", models.DateTimeField(db_index=True)),
                ("hash", models.CharField(max_length=64)),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="entries", to="brokerage.account"
                    ),
                ),
                (
                    "reverses",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversal",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "entries",
                "ordering": ["-number"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Handover",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Not yet sent"),
                            ("delivered", "Sent, not yet confirmed"),
                            ("held", "Held for an officer"),
                            ("confirmed", "Confirmed"),
                            ("called_off", "Called off"),
                        ],
                        db_index=True,
                        default="waiting",
                        max_length=12,
                    ),
                ),
                (
                    "due_at",
                    models.DateTimeField(blank=True, help_text="By when the terms want it carried out.", null=True),
                ),
                ("lapses_at", models.DateTimeField(blank=True, null=True)),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("next_attempt_at", models.DateTimeField(db_index=True)),
                ("last_error", models.TextField(blank=True)),
                ("delivered_at", models.DateTimeField(blank=True, null=True)),
                ("confirmed_at", models.DateTimeField(blank=True, null=True)),
                ("confirmed_by", models.TextField(blank=True)),
                ("hold_reason", models.TextField(blank=True)),
                ("rows_seen", models.JSONField(blank=True, default=list)),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="handover", to="ledger.entry"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Leg",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "book",
                    models.CharField(
                        choices=[("client", "The client's account"), ("redress", "The broker's redress")], max_length=12
                    ),
                ),
                ("currency", models.CharField(max_length=5)),
                ("amount_minor", models.BigIntegerField()),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="legs", to="ledger.entry"
                    ),
                ),
            ],
            options={
                "default_permissions": ["view"],
            },
        ),
    ]
