import django.db.models.deletion
import django_fsm
from django.conf import settings
from django.db import migrations, models

import brokerage.models.fields
import disputes.models.desk
import disputes.regulators


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("brokerage", "0001_initial"),
        ("ledger", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Terms",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.SlugField(max_length=60, unique=True)),
                ("text", models.TextField(help_text='TOML, starting like: extends = "alpari-uk-2009"')),
            ],
            options={
                "verbose_name": "terms",
                "verbose_name_plural": "terms",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="ApiToken",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(help_text="What uses it, such as the portal or the bridge.", max_length=100)),
                ("scopes", models.JSONField()),
                ("expires_at", models.DateTimeField(blank=True, help_text="Empty: never.", null=True)),
                ("prefix", models.CharField(editable=False, max_length=12, verbose_name="starts with")),
                ("sha256", models.CharField(editable=False, max_length=64, unique=True)),
                ("created_at", models.DateTimeField(editable=False)),
                ("last_used_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("revoked_at", models.DateTimeField(blank=True, editable=False, null=True)),
                (
                    "client",
                    models.ForeignKey(
                        blank=True,
                        help_text="It then reaches this client's accounts only. Empty: every client's.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="brokerage.client",
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "ordering": ["-pk"],
                "default_permissions": ["add", "change", "view"],
            },
        ),
        migrations.CreateModel(
            name="Complaint",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("reference", models.CharField(max_length=20, unique=True)),
                ("submission_key", models.CharField(max_length=200)),
                ("submission_hash", models.CharField(blank=True, max_length=64)),
                ("name", models.CharField(blank=True, max_length=200)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("executed_wrongly", "Executed wrongly"),
                            ("wrong_price", "Wrong price"),
                            ("not_executed", "Not executed"),
                            ("instruction", "Instruction"),
                            ("stop_out", "Stop out"),
                            ("swap", "Swap"),
                            ("charge", "Charge"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        choices=[
                            ("trading", "Trading"),
                            ("withdrawal", "A withdrawal"),
                            ("deposit", "A deposit"),
                            ("bonus", "A bonus"),
                            ("blocked_account", "A blocked account"),
                            ("service", "Our service"),
                            ("other", "Something else"),
                        ],
                        default="trading",
                        max_length=20,
                    ),
                ),
                ("tickets", models.JSONField(blank=True, default=list)),
                ("occurred_at", models.DateTimeField()),
                ("description", models.TextField(blank=True)),
                ("relies_on", models.CharField(blank=True, max_length=20)),
                ("claims", models.JSONField(blank=True, default=list)),
                ("language", models.CharField(default="en", max_length=8)),
                (
                    "channel",
                    models.CharField(
                        choices=[
                            ("personal_area", "Personal area"),
                            ("email", "Email"),
                            ("phone", "Phone"),
                            ("post", "Post"),
                        ],
                        default="personal_area",
                        max_length=20,
                    ),
                ),
                (
                    "initiated_by",
                    models.CharField(
                        choices=[("client", "Client"), ("company", "Company")], default="client", max_length=10
                    ),
                ),
                ("lodged_at", models.DateTimeField(db_index=True)),
                ("missing_fields", models.JSONField(blank=True, default=list)),
                ("abusive", models.BooleanField(default=False)),
                ("waived", models.BooleanField(default=False)),
                ("extended", models.BooleanField(default=False)),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[
                            ("received", "Received"),
                            ("in_review", "In review"),
                            ("awaiting_client", "Waiting for the client"),
                            ("awaiting_second", "Waiting for a second officer"),
                            ("offered", "Offer made"),
                            ("settling", "Decided, being carried out"),
                            ("closed", "Closed"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="received",
                        max_length=20,
                        protected=True,
                    ),
                ),
                (
                    "follow_up",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("top_up", "Later quotes raise the best quote"),
                            ("reopen_lapsed", "The reopening was not confirmed in time"),
                            ("held", "A remedy is held"),
                        ],
                        db_index=True,
                        max_length=20,
                    ),
                ),
                ("appealed_at", models.DateTimeField(blank=True, null=True)),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                ("rulebook", models.CharField(max_length=200)),
                ("lodge_by", models.DateField(blank=True, null=True)),
                ("decide_by", models.DateField()),
                ("reopen_by", models.DateTimeField(blank=True, null=True)),
                ("acknowledge_by", models.DateField(blank=True, null=True)),
                ("holding_letter_by", models.DateField(blank=True, null=True)),
                ("final_answer_by", models.DateField(blank=True, null=True)),
                ("due_at", models.DateTimeField(blank=True, null=True)),
                (
                    "recommended",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("refused", "Refused"),
                            ("upheld", "Upheld"),
                            ("rejected", "Rejected"),
                            ("needs_review", "Needs review"),
                        ],
                        max_length=20,
                    ),
                ),
                ("recommended_amount", brokerage.models.fields.ExactDecimalField(blank=True, null=True)),
                ("investigate_after", models.DateTimeField(blank=True, db_index=True, null=True)),
                ("investigation_error", models.TextField(blank=True)),
                ("history_length", models.PositiveIntegerField(default=0)),
                (
                    "history_hash",
                    models.CharField(
                        default="0000000000000000000000000000000000000000000000000000000000000000", max_length=64
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="complaints", to="brokerage.account"
                    ),
                ),
                (
                    "assigned_to",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveSmallIntegerField()),
                (
                    "occasion",
                    models.CharField(
                        choices=[
                            ("first", "First decision"),
                            ("appeal", "On appeal"),
                            ("reconsidered", "Reconsidered"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("upheld", "Upheld"),
                            ("rejected", "Not upheld"),
                            ("refused", "Refused"),
                            ("goodwill", "Settled by agreement"),
                        ],
                        max_length=12,
                    ),
                ),
                ("remedies", models.JSONField(default=list, help_text="As approved, in the verdict's shape.")),
                (
                    "reason",
                    models.TextField(blank=True, help_text="The officer's own words, which the client is shown."),
                ),
                (
                    "departs",
                    models.BooleanField(help_text="The outcome or the remedies are the officer's, not the engine's."),
                ),
                (
                    "cause",
                    models.CharField(
                        blank=True, help_text="The code of the finding that decided, or the category.", max_length=40
                    ),
                ),
                ("currency", models.CharField(max_length=5)),
                ("verdict", models.JSONField()),
                ("chart", models.JSONField(blank=True, null=True)),
                ("files", models.JSONField(help_text="The frozen case: each file's path and SHA-256.")),
                ("version", models.CharField(help_text="Of Tickcourt.", max_length=40)),
                ("decided_at", models.DateTimeField(db_index=True)),
                ("act_by", models.DateField()),
                (
                    "complaint",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="decisions", to="disputes.complaint"
                    ),
                ),
                (
                    "decided_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                ("imports", models.ManyToManyField(blank=True, related_name="decisions", to="brokerage.import")),
                (
                    "seconded_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["complaint_id", "number"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Desk",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("broker_name", models.CharField(default="The broker", max_length=200)),
                ("address", models.TextField(blank=True)),
                (
                    "email",
                    models.EmailField(
                        blank=True,
                        help_text="Shown on letters. Replies and unassigned reminders go here.",
                        max_length=254,
                        verbose_name="e-mail",
                    ),
                ),
                ("phone", models.CharField(blank=True, max_length=50)),
                (
                    "small_print",
                    models.TextField(blank=True, help_text="At the foot of each letter: registration, licence."),
                ),
                ("logo", models.BinaryField(blank=True, default=b"", help_text="A PNG.")),
                (
                    "second_officer_above",
                    models.TextField(
                        blank=True,
                        default="USD 1000\nEUR 1000\nGBP 1000\nCHF 1000\nJPY 150000",
                        help_text="One currency a line. In a currency that is not listed, every sum needs a second officer.",
                        validators=[disputes.models.desk.validate_limits],
                    ),
                ),
                (
                    "decide_within",
                    models.PositiveSmallIntegerField(
                        default=5, help_text="Business days, where the terms set no limit."
                    ),
                ),
                (
                    "act_within",
                    models.PositiveSmallIntegerField(
                        default=1, help_text="Business days, where the terms set no limit."
                    ),
                ),
                ("appeal_to", models.CharField(blank=True, help_text="Where the terms name nobody.", max_length=300)),
                ("regulator_name", models.CharField(blank=True, max_length=100)),
                (
                    "acknowledge_within",
                    models.CharField(
                        blank=True,
                        help_text="Like 1 business day, 5 days, 8 weeks or 2 months. Empty: no such clock.",
                        max_length=30,
                        validators=[disputes.regulators.validate_period],
                    ),
                ),
                (
                    "holding_letter_after",
                    models.CharField(
                        blank=True,
                        help_text="A holding letter goes out by then if there is no final answer.",
                        max_length=30,
                        validators=[disputes.regulators.validate_period],
                    ),
                ),
                (
                    "final_answer_within",
                    models.CharField(blank=True, max_length=30, validators=[disputes.regulators.validate_period]),
                ),
                (
                    "refer_within",
                    models.CharField(
                        blank=True,
                        help_text="How long after the final answer the client may go to the body below.",
                        max_length=30,
                        validators=[disputes.regulators.validate_period],
                    ),
                ),
                ("refer_to", models.CharField(blank=True, max_length=300)),
                (
                    "return_months",
                    models.PositiveSmallIntegerField(blank=True, help_text="Months that one return covers.", null=True),
                ),
            ],
            options={
                "verbose_name": "desk settings",
                "verbose_name_plural": "desk settings",
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_desk")],
            },
        ),
        migrations.CreateModel(
            name="Report",
            fields=[],
            options={
                "proxy": True,
                "default_permissions": ["view"],
                "indexes": [],
                "constraints": [],
            },
            bases=("disputes.desk",),
        ),
        migrations.CreateModel(
            name="HistoryEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("at", models.DateTimeField()),
                ("action", models.CharField(max_length=30)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("received", "Received"),
                            ("in_review", "In review"),
                            ("awaiting_client", "Waiting for the client"),
                            ("awaiting_second", "Waiting for a second officer"),
                            ("offered", "Offer made"),
                            ("settling", "Decided, being carried out"),
                            ("closed", "Closed"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        help_text="After it.",
                        max_length=20,
                    ),
                ),
                ("actor_name", models.TextField(help_text="As it was then.")),
                ("reason", models.TextField(blank=True)),
                ("details", models.JSONField(blank=True, default=dict)),
                ("hash", models.CharField(max_length=64)),
                (
                    "actor",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "complaint",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="history", to="disputes.complaint"
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "history entries",
                "ordering": ["complaint_id", "number"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Letter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=100, unique=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("acknowledgement", "Acknowledgement"),
                            ("holding", "Holding letter"),
                            ("decision", "Decision"),
                            ("refusal", "Refusal"),
                        ],
                        max_length=20,
                    ),
                ),
                ("language", models.CharField(max_length=8)),
                ("sha256", models.CharField(max_length=64)),
                ("issued_at", models.DateTimeField()),
                (
                    "complaint",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="letters", to="disputes.complaint"
                    ),
                ),
                (
                    "decision",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="letter",
                        to="disputes.decision",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Mail",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=100, unique=True)),
                (
                    "letter_kind",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("acknowledgement", "Acknowledgement"),
                            ("holding", "Holding letter"),
                            ("decision", "Decision"),
                            ("refusal", "Refusal"),
                        ],
                        max_length=20,
                    ),
                ),
                ("to", models.EmailField(blank=True, max_length=254)),
                ("subject", models.TextField(blank=True)),
                ("body", models.TextField(blank=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("failing", "Failing, will be retried"),
                            ("sent", "Sent"),
                            ("no_address", "No address: to be posted"),
                        ],
                        db_index=True,
                        default="waiting",
                        max_length=12,
                    ),
                ),
                ("created_at", models.DateTimeField()),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("next_attempt_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                ("last_error", models.TextField(blank=True)),
                ("sent_at", models.DateTimeField(blank=True, null=True)),
                ("sent_to", models.EmailField(blank=True, max_length=254)),
                (
                    "complaint",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="mails",
                        to="disputes.complaint",
                    ),
                ),
                (
                    "decision",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="disputes.decision",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "mail",
                "ordering": ["-pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Message",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("from_client", "From the client"),
                            ("to_client", "To the client"),
                            ("note", "Internal note"),
                        ],
                        max_length=12,
                    ),
                ),
                ("text", models.TextField()),
                ("at", models.DateTimeField()),
                ("submission_key", models.CharField(max_length=200)),
                (
                    "author",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "complaint",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="messages", to="disputes.complaint"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=200)),
                ("size", models.PositiveIntegerField()),
                ("sha256", models.CharField(max_length=64)),
                (
                    "complaint",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="attachments", to="disputes.complaint"
                    ),
                ),
                (
                    "message",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attachments",
                        to="disputes.message",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="NoticedImport",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("changed_at", models.DateTimeField()),
                (
                    "source",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="noticed", to="brokerage.import"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "choice",
                    models.JSONField(
                        help_text="What the officer chose. The figures are worked out again at each step."
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("upheld", "Upheld"),
                            ("rejected", "Not upheld"),
                            ("refused", "Refused"),
                            ("goodwill", "Settled by agreement"),
                        ],
                        max_length=12,
                    ),
                ),
                ("remedies", models.JSONField(default=list)),
                ("reason", models.TextField(blank=True)),
                ("second_officer_because", models.JSONField(default=list)),
                ("proposed_at", models.DateTimeField()),
                (
                    "complaint",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="proposal", to="disputes.complaint"
                    ),
                ),
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "seconded_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Recommendation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("verdict", models.JSONField()),
                ("chart", models.JSONField(blank=True, null=True)),
                ("made_at", models.DateTimeField()),
                (
                    "complaint",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="recommendation",
                        to="disputes.complaint",
                    ),
                ),
            ],
            options={
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Remedy",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=100, unique=True)),
                ("kind", models.CharField(max_length=12)),
                ("ticket", models.TextField(blank=True)),
                ("amount", brokerage.models.fields.ExactDecimalField()),
                ("loss", models.TextField()),
                ("details", models.JSONField()),
                ("remedies_before", models.PositiveIntegerField()),
                ("rows_seen", models.JSONField(default=list)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("due", "To be posted"),
                            ("held", "Held for an officer"),
                            ("posted", "Posted"),
                            ("dropped", "Dropped"),
                        ],
                        db_index=True,
                        default="due",
                        max_length=10,
                    ),
                ),
                ("hold_reason", models.TextField(blank=True)),
                (
                    "decision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="remedy_rows", to="disputes.decision"
                    ),
                ),
                (
                    "entry",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="remedy",
                        to="ledger.entry",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "remedies",
                "ordering": ["pk"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="Sweep",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("symbols", models.JSONField(default=list, help_text="Empty: all.")),
                ("nightly", models.BooleanField(default=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("scanning", "Testing the quotes"),
                            ("replaying", "Replaying the accounts"),
                            ("ready", "Ready"),
                            ("proposed", "Waiting for a second officer"),
                            ("settling", "Settling"),
                            ("settled", "Done"),
                            ("closed", "Closed without action"),
                        ],
                        db_index=True,
                        default="scanning",
                        max_length=12,
                    ),
                ),
                ("started_at", models.DateTimeField(help_text="Every account is judged as of this moment.")),
                ("heartbeat_at", models.DateTimeField()),
                ("gaps", models.JSONField(default=list, help_text="What it could not look at, in words.")),
                ("newly_raised", models.PositiveIntegerField(default=0)),
                ("take_back_gains", models.BooleanField(default=False)),
                ("second_officer_because", models.JSONField(default=list)),
                ("approved_at", models.DateTimeField(blank=True, null=True)),
                ("seconded_at", models.DateTimeField(blank=True, null=True)),
                (
                    "approved_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "closed_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "seconded_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "started_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "default_permissions": ["add", "change", "view"],
            },
        ),
        migrations.CreateModel(
            name="SuspectQuote",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("symbol", models.CharField(max_length=200)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("is_error", models.BooleanField()),
                ("test", models.JSONField(help_text="The four conditions, in the verdict's shape.")),
                (
                    "sweep",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="suspects", to="disputes.sweep"
                    ),
                ),
            ],
            options={
                "ordering": ["-is_error", "start", "symbol"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="RaisedFinding",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=64, unique=True)),
                (
                    "sweep",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="disputes.sweep"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="SweepChunk",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("scanning", "Testing the quotes"),
                            ("replaying", "Replaying the accounts"),
                            ("ready", "Ready"),
                            ("proposed", "Waiting for a second officer"),
                            ("settling", "Settling"),
                            ("settled", "Done"),
                            ("closed", "Closed without action"),
                        ],
                        max_length=12,
                    ),
                ),
                ("subjects", models.JSONField()),
                ("free_at", models.DateTimeField()),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("done", models.BooleanField(default=False)),
                ("accounts_exposed", models.PositiveIntegerField(default=0)),
                (
                    "sweep",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="chunks", to="disputes.sweep"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="SweepItem",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "group",
                    models.CharField(
                        choices=[
                            ("harmed", "Harmed"),
                            ("gained", "Gained"),
                            ("review", "Needs review"),
                            ("paid", "Already paid"),
                            ("disputed", "Under a complaint"),
                            ("no_loss", "Breach at no cost"),
                            ("unchecked", "Could not be checked"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "loss",
                    models.TextField(help_text="With the account: the original ticket and the time of the event."),
                ),
                ("symbol", models.TextField(blank=True)),
                ("kind", models.CharField(blank=True, max_length=20)),
                ("tickets", models.JSONField(default=list)),
                ("related_tickets", models.JSONField(default=list)),
                ("occurred_at", models.DateTimeField()),
                (
                    "verdict",
                    models.JSONField(
                        default=dict, help_text="The period's findings and remedies, without their sources."
                    ),
                ),
                ("currency", models.CharField(max_length=5)),
                ("amount", brokerage.models.fields.ExactDecimalField(default=0)),
                ("already_paid", brokerage.models.fields.ExactDecimalField(default=0)),
                ("note", models.TextField(blank=True)),
                (
                    "result",
                    models.CharField(
                        blank=True,
                        choices=[("decided", "Decided"), ("queued", "In the queue"), ("left_out", "Left out")],
                        max_length=12,
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="brokerage.account"
                    ),
                ),
                (
                    "complaint",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="disputes.complaint",
                    ),
                ),
                (
                    "sweep",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="items", to="disputes.sweep"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ApiRequest",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=200)),
                ("path", models.TextField()),
                ("fingerprint", models.CharField(max_length=64)),
                ("resource_id", models.BigIntegerField(null=True)),
                ("at", models.DateTimeField()),
                (
                    "token",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="requests", to="disputes.apitoken"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("token", "key"), name="asked_once")],
            },
        ),
        migrations.AddIndex(
            model_name="complaint",
            index=models.Index(fields=["due_at", "id"], name="queue_order"),
        ),
        migrations.AddIndex(
            model_name="complaint",
            index=models.Index(fields=["state"], name="by_state"),
        ),
        migrations.AddConstraint(
            model_name="complaint",
            constraint=models.UniqueConstraint(fields=("account", "submission_key"), name="lodged_once"),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.UniqueConstraint(fields=("complaint", "number"), name="decided_in_one_order"),
        ),
        migrations.AddConstraint(
            model_name="historyentry",
            constraint=models.UniqueConstraint(fields=("complaint", "number"), name="history_in_one_order"),
        ),
        migrations.AddConstraint(
            model_name="message",
            constraint=models.UniqueConstraint(fields=("complaint", "submission_key"), name="said_once"),
        ),
        migrations.AddIndex(
            model_name="sweepitem",
            index=models.Index(fields=["sweep", "group"], name="items_by_group"),
        ),
    ]
