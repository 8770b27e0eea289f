from django.utils import timezone

from ledger import handover, posting
from ledger.models import Entry, Handover


def test_an_entry_shows_its_legs_and_what_the_platform_is_to_do(api, settled):
    (entry,), (remedy,) = api.rows("entries/"), api.rows("remedies/")
    assert {each["book"]: each["amount"] for each in entry["legs"]} == {"client": "620.00", "redress": "-620.00"}
    assert entry["instruction"] == handover.instruction(Entry.objects.get())
    assert (entry["platform"]["state"], entry["posted_at"][-1], entry["reversed_by"]) == ("waiting", "Z", None)
    assert (remedy["amount"], remedy["entry"], remedy["platform"]) == ("620.00", entry["number"], entry["platform"])
    assert "1.10120" in " ".join(remedy["arithmetic"])


def test_confirming_twice_is_recorded_once_in_the_tokens_name(api, settled):
    for _ in range(2):
        assert api.post("entries/1/confirm/", {"note": "deal 77"}).json()["platform"]["state"] == "confirmed"
    assert settled.history.get(action="confirmed").reason == "the API token “Portal”: deal 77"
    assert api.rows("entries/", only="to_carry_out") == []


def test_a_held_entry_is_not_to_be_carried_out_and_its_reason_stays_inside(api, settled):
    Handover.objects.update(state=Handover.State.HELD, hold_reason="A secret.")
    assert api.rows("entries/", only="to_carry_out") == []
    assert "secret" not in api.get("entries/1/").text + api.get(f"complaints/{settled.reference}/").text


def test_an_entry_that_was_called_off_cannot_be_confirmed(api, settled):
    posting.reverse(Entry.objects.get(), reason="a mistake", now=timezone.now())
    response = api.post("entries/1/confirm/")
    assert response.status_code == 409
    assert "must undo it" in response.json()["detail"]
    shown = [(each["amount"], each["reverses"], each["reversed_by"]) for each in api.rows("entries/")]
    assert shown == [("620.00", None, 2), ("-620.00", 1, None)]
    assert api.rows("remedies/")[0]["reversed_by"] == 2
