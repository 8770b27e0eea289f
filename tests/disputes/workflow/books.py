from django.utils import timezone

from disputes.workflow import due_work
from disputes.workflow.statement import statement
from ledger.models import Entry


def entries():
    return [(each.kind, str(each.amount)) for each in Entry.objects.order_by("number")]


def account(scene):
    return statement(scene.account, now=timezone.now())


def run_due_work(scene):
    due_work.run(now=timezone.now())
    scene.work()
