import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("disputes", "0001_initial"),
        ("ledger", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="remedy",
            name="entry",
            field=models.OneToOneField(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="remedy",
                to="ledger.entry",
            ),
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
    ]
