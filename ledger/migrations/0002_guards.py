from django.db import migrations

from ledger.guards import append_only, legs_must_balance


class Migration(migrations.Migration):
    dependencies = [("ledger", "0001_initial")]
    operations = [append_only("ledger_entry"), append_only("ledger_leg"), legs_must_balance()]
