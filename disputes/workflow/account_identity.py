"""The named step by which an account's server, login, client or currency changes once it is in use."""

from datetime import datetime

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction

from brokerage.access.roles import is_senior
from brokerage.changes import recording
from brokerage.models import Account, Client, Server
from disputes.models import Complaint, Proposal
from disputes.workflow import history, investigation, payees
from disputes.workflow.errors import NotAllowed, WorkflowError


@transaction.atomic
def change(
    account_id: int,
    *,
    server: Server,
    login: str,
    client: Client,
    currency: str,
    reason: str,
    actor: User,
    now: datetime,
) -> None:
    """What is posted stays as it is, complaints stay with whoever made them, and proposals and offers are dropped."""
    if not is_senior(actor):
        raise NotAllowed("Only a senior officer may do this.")
    reason = history.require_text(reason, "Give your reason.")
    own = Complaint.objects.filter(account=account_id).order_by("pk")
    history.lock_client(Account.objects.filter(pk=account_id).values("client"))
    list(own.select_for_update(no_key=True).values_list("pk"))
    account = Account.objects.select_for_update(no_key=True).get(pk=account_id)
    if settling := own.filter(state=Complaint.State.SETTLING).first():
        raise WorkflowError(f"A remedy of {settling} is approved and not yet posted. Let it be posted, or return it.")
    before, payee = recording.values_of(account), payees.payee_of(account)
    was = _in_words(account)
    account.server, account.login, account.client, account.currency = server, login, client, currency
    if not payees.what_differs(payee, account):
        raise WorkflowError("Nothing is changed.")
    if Account.objects.filter(server=server, login=login).exclude(pk=account_id).exists():
        raise WorkflowError(f"{server} already has an account {login}.")
    try:
        account.clean_fields()
    except ValidationError as error:
        raise WorkflowError(" ".join(error.messages)) from None
    account.save()
    own.filter(client=payee["client"]).update(former_login=payee["login"])
    recording.saved(account, before, recording.Author(actor, "the step “Change whose account this is”", reason))
    for complaint_id in own.values_list("pk", flat=True):
        with history.locked(complaint_id) as complaint:
            if Proposal.objects.filter(complaint=complaint).delete()[0]:
                history.move(complaint.resume)
            if complaint.is_undecided:
                investigation.request(complaint, now=now)
            change = f"from {was} to {_in_words(account)}"
            history.record(complaint, "account_changed", actor=actor, now=now, reason=reason, change=change)


def _in_words(account: Account) -> str:
    return (
        f"{account.login} on {account.server} in {account.currency}, of {account.client} (client {account.client_id})"
    )
