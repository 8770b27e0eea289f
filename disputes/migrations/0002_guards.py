from django.db import migrations

from ledger.guards import append_only


class Migration(migrations.Migration):
    dependencies = [("disputes", "0001_initial")]
    operations = [
        append_only("disputes_historyentry"),
        append_only("disputes_decision"),
        append_only("disputes_letter"),
    ]
