"""Each log format, from the file to a verdict. The stop at 1.09950 was filled at 1.09930: on one lot, 20.00."""

from decimal import Decimal

import pytest

from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case
from tests.brokerage.formats.logs.made_up import FILES, MT4_SERVER, fix

CASE = """
rulebook = "{rulebook}"
time_zone = "UTC"
decided_at = 2024-03-05T10:40:00

[account]
login = "5001"
currency = "USD"
leverage = 100
netting = {netting}

[instruments.EURUSD]
base = "EUR"
quote = "USD"
digits = 5
contract_size = 100000

[complaint]
kind = "wrong_price"
tickets = ["{ticket}"]
occurred_at = 2024-03-05T{at}
lodged_at = 2024-03-05T10:36:00

[[quotes]]
symbol = "EURUSD"
{quotes}
"""
TICKS = '''text = """
time,bid,ask
2024-03-05 10:00:00,1.10000,1.10010
2024-03-05 10:04:00,1.09985,1.09995
2024-03-05 10:08:00,1.09960,1.09970
2024-03-05 10:09:59,1.09950,1.09960
2024-03-05 10:15:00,1.09955,1.09965
2024-03-05 10:23:00,1.09960,1.09970
2024-03-05 10:31:00,1.09965,1.09975
2024-03-05 10:40:00,1.09970,1.09980
"""'''


@pytest.fixture
def judge(tmp_path):
    def judge(*logs, rulebook="alpari-uk-2009", ticket="101", at="10:10:00", netting="false", quotes=TICKS):
        case = CASE.format(rulebook=rulebook, ticket=ticket, at=at, netting=netting, quotes=quotes)
        for number, log in enumerate(logs):
            (tmp_path / f"log{number}").write_bytes(log)
            case += f'\n[[log]]\nfile = "log{number}"\ndate = 2024-03-05\n'
        (tmp_path / "case.toml").write_text(case)
        verdict = adjudicate(load_case(tmp_path / "case.toml"))
        return verdict.outcome, [(remedy.kind, remedy.amount) for remedy in verdict.remedies]

    return judge


def credit(amount):
    return "upheld", [("credit", Decimal(amount))]


@pytest.mark.parametrize(
    "format",
    [
        *("plain_log", "mt4_server_journal", "mt5_server_journal"),
        *("mt4_statement", "mt5_report_html", "mt5_report_xlsx", "mt4_trades", "mt5_deals"),
    ],
)
def test_a_slipped_stop_loss_is_paid_the_difference(judge, format):
    assert judge(FILES[format]) == credit("20.00")


def test_a_journal_and_a_statement_of_the_same_trade_pay_once(judge):
    assert judge(FILES["mt5_server_journal"], FILES["mt5_report_html"]) == credit("20.00")


def test_the_orders_table_gives_the_level_that_a_deal_should_have_had(judge):
    orders = FILES["mt5_orders_history"].replace(b"10:00:05", b"09:59:05").replace(b",2,1.1001,", b",2,1.10012,")
    deals = FILES["mt5_deals"].replace(b"EURUSD,1.1001,", b"EURUSD,1.10017,").replace(b"1.0993,", b"1.0995,")
    deals = deals.replace(b",-80,", b",-67,")
    quotes = TICKS.replace("time,bid,ask", "time,bid,ask\n2024-03-05 09:59:00,1.10020,1.10030")
    assert judge(orders, deals, at="10:00:30", quotes=quotes) == credit("5.00")


def test_the_orders_table_alone_does_not_prove_that_a_filled_order_was_missed(judge):
    orders = FILES["mt5_orders_history"].replace(b"10:00:05", b"09:59:05")
    quotes = TICKS.replace("time,bid,ask", "time,bid,ask\n2024-03-05 09:59:00,1.10020,1.10030")
    assert judge(orders, at="10:00:30", quotes=quotes) == ("needs_review", [])


def test_a_fix_quantity_is_counted_in_the_instruments_own_lots(judge, monkeypatch):
    monkeypatch.setitem(globals(), "CASE", CASE.replace("contract_size = 100000", "contract_size = 10000"))
    assert judge(FILES["fix_log"], ticket="102", netting="true") == credit("20.00")


def test_a_fix_stop_order_is_paid_the_difference(judge):
    assert judge(FILES["fix_log"], ticket="102", netting="true") == credit("20.00")


def test_a_fix_fill_is_priced_on_the_depth_of_the_same_log(judge):
    book = "W|55=EUR/USD|268=3|269=0|270=1.1|271=500000|269=1|270=1.1001|271=100000|269=1|270=1.1002|271=100000"
    log = fix(f"""
10:00:00.000 VENUE {book}
10:00:30.100 CLIENT D|1=5001|11=a|55=EUR/USD|54=1|38=200000|40=1|59=3
10:00:30.110 VENUE 8|11=a|37=101|150=0|39=0|55=EUR/USD|54=1|38=200000|40=1|59=3
10:00:30.120 VENUE 8|11=a|37=101|150=F|39=2|55=EUR/USD|54=1|32=200000|14=200000|31=1.1004
10:05:00.000 VENUE {book}""")
    verdict = judge(log.encode(), rulebook="alpari-direct-2009", at="10:00:30", quotes='file = "log0"')
    assert verdict == credit("50.00")


@pytest.mark.parametrize("format", ["mt4_terminal_journal", "mt5_terminal_journal"])
def test_a_terminal_journal_settles_nothing_and_changes_nothing(judge, format):
    assert judge(FILES[format]) == ("needs_review", [])
    assert judge(FILES[format], FILES["plain_log"]) == credit("20.00")


def test_a_line_not_read_near_the_dispute_stops_the_verdict(judge):
    journal = MT4_SERVER + "1\t10:10:01.000\t\t'5001': price of #101 amended by plug-in\n"
    assert judge(journal.encode()) == ("needs_review", [])
