import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from brokerage.models import Account, Snapshot
from ledger import posting
from ledger.models import Entry, Handover


@pytest.fixture
def read(scene, owner, words):
    return lambda **query: words(owner.get(f"/statements/{scene.account.pk}/", query))


def closed_trades(tickets):
    opens = [f"09:00:{ticket % 60:02},open,{ticket},EURUSD,buy,1,1.10000" for ticket in tickets]
    return "\n".join([*opens, *(f"09:30:{ticket % 60:02},close,{ticket},,,,1.10010,,client" for ticket in tickets)])


def test_a_correction_is_explained_and_counted_in_the_balance(settled, read):
    text = read()
    assert "Balance 10,110.00 USD" in text
    assert "620.00 USD is credited to the account for ticket 101." in text
    assert "× 100,000 = 620.00 USD" in text
    assert f"Complaint {settled.reference}" in text
    assert "Not yet confirmed by the platform" in text
    Handover.objects.update(state=Handover.State.CONFIRMED, confirmed_at=timezone.now())
    assert "Confirmed by the platform" in read()


def test_a_reversal_shows_without_the_desks_own_words(settled, read):
    posting.reverse(Entry.objects.get(), reason="For the dealers.", now=timezone.now())
    text = read()
    assert all(each in text for each in ("Balance 9,490.00 USD", "An earlier correction is undone", "Undone later"))
    assert "For the dealers" not in text


def test_positions_orders_and_transfers_are_listed(scene, read):
    scene.import_log(
        """09:00:00,balance,,,,,,,,-250.00,To account 6001
        09:10:00,open,101,EURUSD,sell,0.5,1.10000,1.10500
        09:20:00,place,102,EURUSD,buy,2,1.09000,,,,,limit"""
    )
    positions, rest = read().split("Pending orders")
    assert "101 EURUSD sell, 0.5 lots 1.10000" in positions
    assert "102 EURUSD buy limit order, 2 lots 1.09000" in rest
    assert "Paid out −250.00 USD" in rest
    assert "6001" not in rest


def test_an_unknown_balance_says_why(scene, read):
    scene.import_log("09:00:00,open,101,UNLISTED,buy,1,10\n09:30:00,close,101,,,,11,,client")
    assert "Balance Not known The complaints desk’s records of this account are not complete" in read()
    Snapshot.objects.all().delete()
    assert "Balance Not known The complaints desk holds no starting balance" in read()


def test_the_history_comes_in_pages_newest_first(scene, read):
    scene.import_log(closed_trades(range(600, 630)))
    assert ("629 EURUSD" in read(), "600 EURUSD" in read(), "600 EURUSD" in read(page=2)) == (True, False, True)
    assert "Page 1 of 2" in read(page="nonsense")


def test_pages_make_a_fixed_number_of_queries(scene, settled, officer, senior_officer, owner):
    account = scene.account
    addresses = ["/", f"/statements/{account.pk}/", f"/lodge/{account.pk}/trades/", settled.get_absolute_url()]

    def counts():
        for address in addresses:
            with CaptureQueriesContext(connection) as queries:
                assert owner.get(address).status_code == 200
            yield len(queries)

    owner.post(settled.get_absolute_url(), {"text": "One."})
    few = list(counts())
    scene.import_log(closed_trades(range(600, 620)))
    scene.spike(ticket="102")
    scene.decide(scene.lodge(tickets=["102"]), officer, second=senior_officer)
    for login in ("5002", "5003"):
        other = Account.objects.create(server=scene.server, login=login, client=account.client)
        scene.lodge(account=other)
        owner.post(settled.get_absolute_url(), {"text": login})
    assert (account.entries.count(), list(counts())) == (2, few)
