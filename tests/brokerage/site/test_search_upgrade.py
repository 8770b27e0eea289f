LODGE_AS_RELEASED = """
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
loader, now = MigrationLoader(connection), timezone.now()
old = loader.project_state(list(loader.applied_migrations)).apps.get_model
server = old("brokerage.Server").objects.create(name="Test", time_zone="UTC", rulebook="alpari-uk-2009")
client = old("brokerage.Client").objects.create(name="Lucía Madeup")
account = old("brokerage.Account").objects.create(server=server, login="5001", client=client)
old("disputes.Complaint").objects.create(
    reference="TC-2026-ZQ7XK22", account=account, occurred_at=now, lodged_at=now, decide_by=now, description="It froze."
)
"""
FIND_RENAME_AND_FIND = """
from brokerage.models import Client
from disputes.models import Complaint
from disputes.search.finding import find
def count(text): return len(find(text, Complaint.objects.all(), most=9).ids)
print(count("lucia froze"), count("eva"))
Client(pk=Client.objects.get().pk, name="Eva Madeup").save()
print(count("lucia froze"), count("eva"))
"""


def test_complaints_older_than_the_search_are_found_after_the_upgrade_and_a_restore(install, tmp_path):
    site, elsewhere = install(), install()
    site.output("migrate", "disputes", "0004")
    site.shell(LODGE_AS_RELEASED)
    site.output("migrate")
    site.output("backup", tmp_path / "backup.tar.gz")
    elsewhere.output("restore", tmp_path / "backup.tar.gz")
    assert elsewhere.shell(FIND_RENAME_AND_FIND) == "1 0\n0 1"
