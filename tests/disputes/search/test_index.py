import io

from django.core.management import call_command
from django.utils import timezone

from brokerage.evidence.importing import import_path
from brokerage.models import Client
from disputes.workflow import account_identity


def test_a_correction_is_found_and_what_it_replaced_is_not(lodge, scene, search):
    ours = lodge(tickets=["48130"], login="7001")
    ours.tickets = ["48103"]
    ours.save()
    assert (search("48103"), search("48130")) == ([ours], [])
    ours.account = scene.add_account("7002")
    ours.save()
    assert (search("7002"), search("7001")) == ([ours], [])


def test_a_client_renamed_by_an_import_is_found_by_both_names(lodge, search, tmp_path):
    ours = lodge("Eva Olden", email="eva@example.com")
    Client.objects.filter(pk=ours.client_id).update(external_id="C1")
    (path := tmp_path / "clients.csv").write_text("external_id,name,email\nC1,Eva Newland,newland@example.org\n")
    import_path(path, {})
    assert search("newland eva") == search("olden") == search("newland@example.org") == [ours]
    assert search("eva@example.com") == []


def test_a_complaint_stays_with_its_client_when_the_account_passes_on(lodge, scene, search, senior_officer):
    ours, heir = lodge("Eva Olden", login="7001"), Client.objects.create(name="Hugo Heir")
    change = {"server": scene.server, "login": "7002", "client": heir, "currency": "USD", "reason": "Mixed up."}
    account_identity.change(ours.account_id, **change, actor=senior_officer, now=timezone.now())
    assert search("7001") == search("7002") == search("olden") == [ours]
    assert search("heir") == []


def test_a_command_catches_up_with_changes_made_by_sql(lodge, search):
    ours, _ = lodge(), lodge()
    Client.objects.filter(pk=ours.client_id).update(name="Eva Newland")
    call_command("refresh_search", stdout=(said := io.StringIO()))
    assert (search("newland"), said.getvalue()) == ([ours], "Complaints indexed anew: 1.\n")
