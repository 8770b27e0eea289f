"""What is stored of reports that prove less than a whole statement. The files are made up."""

from brokerage.models import LogFile, Snapshot
from tests.brokerage.formats.logs.made_up import page
from tests.brokerage.formats.logs.test_reports import BEFORE, HOLDINGS, MT4_DAY, T, rows_of


def test_a_position_of_last_week_does_not_make_a_confirmation_whole_for_that_week(bring):
    source = bring("day.htm", page(rows_of(MT4_DAY).replace(f"{T}10:00:30", f"{BEFORE}10:00:30")))
    assert f"{source.covers_from:%m-%d %H:%M} {source.covers_until:%m-%d %H:%M}" == "03-05 00:00 03-05 23:59"
    assert Snapshot.objects.earliest("taken_at").holdings.get().ticket == "9301"


def test_a_trade_report_with_no_orders_is_stored_under_its_login(bring):
    source = bring("open.htm", page(rows_of(HOLDINGS).partition("\nOrders")[0]))
    assert (source.logins, Snapshot.objects.get().holdings.count()) == (["7001"], 2)
    assert not LogFile.objects.get().shows_money
