"""Case files that are wrong, that were saved in another way, and that the product writes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from brokerage.formats.logs.plain import COLUMNS
from brokerage.market.errors import InputError
from disputes.engine import adjudicate
from disputes.engine.files import case_shape
from disputes.engine.files.case_reader import load_case, parse_case
from disputes.engine.files.case_writer import CASE_FILE, case_files
from disputes.engine.toml_input import Table
from tests.disputes.engine.clauses.cases import A2020, LONG, case_text, when

ROOT = Path(__file__).parents[3]
CASES = sorted((ROOT / "tests" / "cases").glob("*.toml"))
DOCS = (ROOT / "docs" / "case-files.md").read_text(encoding="utf-8")
LOG = """time,event,ticket,symbol,side,volume,price,stop_loss,reason
2024-02-06 10:00:30,open,101,EURUSD,buy,1,1.10010,1.09950,
2024-02-06 10:05:00,close,101,,,,1.09930,,stop_loss
"""
CASE = f'''# Made up: Müller's stop loss slipped by 20 points.
rulebook = "alpari-uk-2009"
decided_at = 2024-02-06T10:40:00

[account]
login = "5001"
currency = "USD"
leverage = 100
balance = "10000.00"

[instruments.EURUSD]
base = "EUR"
quote = "USD"
digits = 5
contract_size = 100000

[complaint]
kind = "wrong_price"
tickets = ["101"]
occurred_at = 2024-02-06T10:05:00
lodged_at = 2024-02-06T10:30:00

[[log]]
text = """
{LOG}"""

[[quotes]]
symbol = "EURUSD"
text = """
time,bid,ask
2024-02-06 10:00:00,1.10000,1.10010
2024-02-06 10:05:00,1.09950,1.09960
"""
'''


def edited(old, new):
    assert old in CASE
    return CASE.replace(old, new, 1)


def saved(tmp_path, content):
    path = tmp_path / "my case.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def paid(path):
    return [(each.kind, each.ticket, str(each.amount)) for each in adjudicate(load_case(path)).remedies]


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ('"alpari-uk-2009"', '"alpari-uk"', "rulebook", "neither a file nor one of"),
        ('"alpari-uk-2009"', '"grand-capital-2010"', "time_zone", "names no platform time"),
        ("decided_at =", 'time_zone = "Mars/Base"\ndecided_at =', "time_zone", "Mars/Base"),
        ("decided_at = 2024-02-06T10:40:00", "", "decided_at", "required"),
        ("2024-02-06T10:40:00", "2024-02-06T10:20:00", "decided_at", "before the complaint was lodged"),
        ("2024-02-06T10:40:00", '"soon"', "decided_at", "soon"),
        ("2024-02-06T10:40:00", "10:40:00", "decided_at", "expected a date and time"),
        ("2024-02-06T10:40:00", "9999-02-06T10:40:00", "decided_at", "out of range"),
        ("leverage = 100", "leverge = 100", "account.leverge", "did you mean 'leverage'"),
        ("leverage = 100", "leverage = 0", "account.leverage", "greater than 0"),
        ("leverage = 100", "leverage = true", "account.leverage", "expected"),
        ('"10000.00"', '"10,000"', "account.balance", "thousands or decimals"),
        ('"10000.00"', '"plenty"', "account.balance", "plenty"),
        ('"10000.00"', "nan", "account.balance", "finite"),
        ('currency = "USD"', 'currency = "US dollars"', "account.currency", "US dollars"),
        ("digits = 5", "digits = -1", "instruments.EURUSD.digits", "greater than or equal to 0"),
        ("digits = 5", 'digits = 5\nsessions = "always"', "instruments.EURUSD.sessions", "no session"),
        ("digits = 5", "digits = 3", "EURUSD", "digits"),
        ('"wrong_price"', '"slippage"', "complaint.kind", "'wrong_price'"),
        ("[[log]]", '[[log]]\nfile = "log.csv"', "log[1]", "either `text` or `file`"),
        (f'text = """\n{LOG}"""', 'file = "absent.csv"', "log[1]", "absent.csv"),
        ("[[log]]", "[[log]]\ncovers_from = 2024-02-07\ncovers_until = 2024-02-06", "log[1]", "before `covers_from`"),
        (",close,", ",shut,", "line 3", "shut"),
        ("1.09930", "1.O9930", "line 3", "1.O9930"),
        ('symbol = "EURUSD"', 'symbol = "GBPUSD"', "quotes[1].symbol", "no [instruments.GBPUSD]"),
        ("1.09950,1.09960", "1.09950,x", "line 3", "x"),
        (
            "[[log]]",
            '[[incidents]]\nkind = "news"\nstart = 2024-02-07\nend = 2024-02-06\n[[log]]',
            "incidents[1]",
            "ends before",
        ),
        ("[[log]]", '[[prior_remedies]]\nkind = "credit"\n[[log]]', "prior_remedies[1]", "needs its `amount`"),
        ('login = "5001"', 'login = "5001', "line 6", "not valid TOML"),
        ("rulebook =", "format_version = 2\nnovelty = 1\nrulebook =", "format version 2", "upgrade Tickcourt"),
    ],
)
def test_a_bad_case_is_refused_with_its_file_place_and_cause(tmp_path, old, new, place, cause):
    path = saved(tmp_path, edited(old, new))
    with pytest.raises(CommandError) as refusal:
        call_command("adjudicate", path)
    message = str(refusal.value)
    assert message.startswith(str(path))
    assert place in message.removeprefix(str(path))
    assert cause in message.removeprefix(str(path))


@pytest.mark.parametrize("content", [b"", b"\x00\x01\xff\xfe" * 50, LOG.encode(), b"a = " + b"[" * 5000], ids=range(4))
def test_a_file_that_is_no_case_is_refused_by_name(tmp_path, content):
    with pytest.raises(InputError, match=r"my case\.toml"):
        load_case(saved(tmp_path, content))


def test_a_missing_file_or_a_folder_is_refused_by_name(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path):
        with pytest.raises(InputError, match=re.escape(str(path))):
            load_case(path)


def test_the_command_prints_verdicts_in_order_and_fails_without_a_traceback_at_a_bad_case(tmp_path):
    bad = tmp_path / "bad.toml"
    bad.write_text(edited("leverage = 100", ""), encoding="utf-8")
    command = [sys.executable, ROOT / "manage.py", "adjudicate", "--json", saved(tmp_path, CASE), bad]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert [json.loads(line)["outcome"] for line in done.stdout.splitlines()] == ["upheld"]
    assert done.returncode != 0
    assert f"{bad}, account.leverage: this key is required" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(CASE, id="as written"),
        pytest.param(CASE.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(CASE.encode("utf-16"), id="UTF-16"),
        pytest.param(CASE.encode("cp1252"), id="Windows code page"),
        pytest.param(CASE.replace("\n", "\r\n"), id="CRLF"),
        pytest.param(CASE.replace("\n", "\r"), id="CR"),
        pytest.param(CASE.replace("\n", "  \n").replace("\n2024", "\n    2024"), id="indented and padded"),
        pytest.param(edited('"wrong_price"', '"Wrong price"'), id="a choice in words"),
        pytest.param(edited('"alpari-uk-2009"', '" Alpari-UK-2009"'), id="capitals"),
        pytest.param(edited('currency = "USD"', 'currency = "usd"'), id="small letters"),
        pytest.param(edited('["101"]', "101"), id="one bare ticket"),
        pytest.param(edited('["101"]', '["#101", "101"]'), id="a ticket twice"),
        pytest.param(edited("leverage = 100", 'leverage = "1:100"'), id="leverage as a ratio"),
        pytest.param(edited('"10000.00"', '"10 000,00"'), id="decimal comma"),
        pytest.param(edited("= 2024-02-06T10:05:00", '= "2024.02.06 10:05"'), id="MetaTrader's time"),
        pytest.param(edited("= 2024-02-06T10:05:00", "= 2024-02-06T09:05:00Z"), id="UTC"),
        pytest.param(edited("[[log]]", "[log]"), id="one log as a table"),
        pytest.param(edited('symbol = "EURUSD"', 'symbol = "EUR/USD"'), id="a symbol with a stroke"),
        pytest.param(edited(LOG, LOG.replace(",", ";").replace(".", ",")), id="a spreadsheet's log"),
    ],
)
def test_a_case_is_read_as_people_save_and_type_it(tmp_path, content):
    assert paid(saved(tmp_path, content)) == [("credit", "101", "20.00")]


@pytest.mark.parametrize("written", ['"2024-02-06T09:05:00Z"', '"2024-02-06 12:05:00+03:00"', '"2024-02-06 10:05"'])
def test_a_time_in_quotes_keeps_its_offset(written):
    case = parse_case(edited("= 2024-02-06T10:05:00", f"= {written}"))
    assert case.complaint.occurred_at.isoformat() == "2024-02-06T09:05:00+00:00"


def test_evidence_is_found_beside_the_case_also_by_a_windows_path(tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "server.csv").write_text(LOG, encoding="utf-16")
    path = saved(tmp_path, edited(f'text = """\n{LOG}"""', r"file = 'logs\server.csv'"))
    assert paid(path) == [("credit", "101", "20.00")]


def read_back(case, folder):
    for name, content in case_files(case).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return load_case(folder / CASE_FILE)


def without_places(value):
    """A log line's file and line number are those of the copy."""
    if isinstance(value, dict):
        return {key: without_places(each) for key, each in value.items() if key not in ("file", "line")}
    return [without_places(each) for each in value] if isinstance(value, list) else value


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_written_case_reads_back_to_the_same_verdict(tmp_path, path):
    case = load_case(path)
    assert without_places(adjudicate(read_back(case, tmp_path)).as_json()) == without_places(adjudicate(case).as_json())


def test_a_written_case_keeps_every_fact(tmp_path):
    at = when("09:00")
    holding = {"ticket": "7", "symbol": "ACME", "side": "sell", "volume": "0.5", "price": "50.10", "opened_at": at}
    account = {
        "credit": "25.50",
        "platform": "mt5",
        "netting": True,
        "max_volume": "20",
        "max_orders": 9,
        "snapshot_at": at,
        "holdings": [holding | {"order_type": "limit", "stop_loss": "51", "accrued": "-1.25"}],
        "tier_basis": "exposure",
        "leverage_tiers": [{"up_to": 1000, "leverage": 500}, {"leverage": 50}],
        "leverage_changes": [{"at": at, "leverage": 200}],
        "freezes": [{"start": at}],
        "deficits": [{"login": "5002", "at": at, "amount": "12.00"}],
    }
    instrument = {
        "stop_level": 3,
        "hedged_margin": "0.25",
        "swap_long": "-1.5",
        "swap_short": "0",
        "commission": "7",
        "triple_swap_day": "monday",
        "leverage": 10,
        "close_only_from": at,
        "expires_at": when("fri 18:00"),
        "sessions": ["Mon-Fri 03:30-16:00"],
        "sessions_time_zone": "America/New_York",
        "dividends": [{"ex_date": "2024-02-07", "amount": "0.25"}],
    }
    complaint = {"relies_on": ["7.1"], "claims": ["lost_profit"], "abusive": True, "extended": True, "channel": "post"}
    prior = {"kind": "credit", "ticket": "7", "amount": "3.00", "occurred_at": at, "basis": "swap", "posted_at": at}
    facts = {"account": account, "instrument": instrument, "complaint": complaint, "prior_remedies": [prior]}
    case = parse_case(case_text(A2020, "swap", LONG, symbol="ACME", holidays=["2024-02-12"], **facts))
    again = read_back(case, tmp_path)
    for part in ("rulebook", "account", "instruments", "complaint", "prior_remedies", "holidays", "decided_at"):
        assert getattr(again, part) == getattr(case, part)


def test_the_docs_name_every_key_and_column():
    shapes = [each for each in vars(case_shape).values() if isinstance(each, type) and issubclass(each, Table)]
    keys = {*COLUMNS, *(key for shape in shapes for key in shape.model_fields)}
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\].]", DOCS)} == set()


def test_the_case_in_the_docs_gets_the_verdict_shown_there():
    case, shown = (re.search(rf"```{language}\n(.*?)```", DOCS, re.DOTALL)[1] for language in ("toml", "json"))
    verdict = adjudicate(parse_case(case)).as_json()
    assert json.loads(shown) == verdict | {"findings": [], "timeline": []}
