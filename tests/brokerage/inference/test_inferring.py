"""`import_evidence --infer` and its page, and what a case makes of what is left open."""

import io
import json
from dataclasses import replace

import pytest
from django.core.management import call_command
from django.utils import timezone

from brokerage import models
from brokerage.evidence import facts
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case, parse_case
from disputes.engine.files.case_writer import case_files
from disputes.workflow import investigation
from disputes.workflow.choices import Choice, work_out
from tests.disputes.engine.clauses.cases import LONG, UK, case_text
from tests.disputes.scene import SPIKE, Scene

HEADER = "TICKET,LOGIN,SYMBOL,CMD,VOLUME,OPEN_TIME,OPEN_PRICE,SL,TP,CLOSE_TIME,CLOSE_PRICE,PROFIT,COMMENT"
TRADES = """101,7001,EURUSD.r,0,100,{day} 10:00:30,1.10010,1.09500,0,{day} 10:05:00,1.09500,-510.00,[sl]
102,7001,CHFJPY.r,0,100,{day} 10:10:00,160.000,0,0,{day} 10:40:00,160.300,200.00,
103,7002,US30,0,100,{day} 10:10:00,38000.0,0,0,{day} 10:40:00,38001.0,1.00,
"""


class Site(Scene):
    """Empty, but for the file's day."""

    def __init__(self, folder, make_user):
        super().__init__(folder, make_user, sends_mail=False)
        for model in (models.Account, models.Instrument, models.Server):
            model.objects.all().delete()

    def bring(self, name, text, *options):
        (path := self.folder / name).write_text(text)
        call_command("import_evidence", path, "--time-zone=UTC", "--json", *options, stdout=(output := io.StringIO()))
        self.work()
        return json.loads(output.getvalue())

    def trades(self, *options):
        return self.bring("trades.csv", f"{HEADER}\n{TRADES.format(day=self.day)}", *options)


@pytest.fixture
def site(db, tmp_path, make_user):
    return Site(tmp_path, make_user)


def test_without_the_flag_it_names_what_it_does_not_know(site):
    report = site.trades()
    assert (report["unknown_logins"], report["unknown_symbols"]) == (["7001", "7002"], ["CHFJPY.R", "EURUSD.R", "US30"])
    assert not (models.Account.objects.exists() or models.Instrument.objects.exists())


def test_an_account_with_no_terms_is_said_to_get_the_default_ones(site, as_senior_officer):
    table = "login,name,email,currency,leverage\n7001,Alex Example,alex@example.com,USD,100\n"
    assert "account 7001, so alpari-uk-2009 will be applied" in site.bring("accounts.csv", table)["left_open"][0]
    server = models.Server.objects.get()
    chosen = {"name": server.name, "time_zone": "UTC", "rulebook": "alpari-uk-2009"}
    as_senior_officer.post(f"/admin/brokerage/server/{server.pk}/change/", chosen)
    assert site.trades()["left_open"] == []


def test_it_makes_what_the_file_proves_and_lists_the_rest(site):
    report = site.trades("--infer")
    account, instrument = models.Account.objects.get(), models.Instrument.objects.get()
    assert (account.login, account.currency, account.leverage, account.client.email) == ("7001", "USD", None, "")
    assert (instrument.symbol, instrument.digits, instrument.contract_size) == ("EURUSD", 5, 100_000)
    told = " ".join(report["left_open"])
    for words in ("7001: leverage, terms, e-mail address", "login 7002", "CHFJPY.R: no rate from JPY to USD"):
        assert words in told
    assert len(report["inferred"]) == 2


def test_asked_again_it_uses_quotes_that_have_come_since(site):
    site.trades("--infer")
    site.bring("usdjpy.csv", f"time,bid,ask\n{site.day} 10:39:00,150.000,150.010\n", "--symbol=USDJPY")
    assert site.trades("--infer")["unknown_symbols"] == ["US30"]
    assert (models.Instrument.objects.get(symbol="CHFJPY").contract_size, models.Import.objects.count()) == (100_000, 2)


def test_the_page_infers_and_the_marks_go_when_an_officer_confirms(site, as_officer):
    page = f"/admin/brokerage/import/{site.trades()['import']}/"
    assert "No account is held for logins 7001, 7002" in as_officer.get(f"{page}change/").text
    assert "instruments made: 2" in as_officer.post(f"{page}infer/", follow=True).text
    marked = ("/admin/brokerage/account/", "/admin/brokerage/instrument/")
    assert all("Inferred, not confirmed" in as_officer.get(each).text for each in marked)
    assert "2 inferred records wait" in as_officer.get("/admin/").text
    chosen = list(models.Inference.objects.values_list("pk", flat=True))
    as_officer.post("/admin/brokerage/inference/", {"action": "confirm", "_selected_action": chosen})
    assert not any("Inferred, not confirmed" in as_officer.get(each).text for each in marked)


def test_no_verdict_is_given_under_terms_that_nobody_stated(site, as_officer, tmp_path):
    site.trades("--infer")
    site.import_quotes(SPIKE)
    site.account = models.Account.objects.get()
    complaint = site.lodge()
    page = as_officer.get(complaint.get_admin_url()).text
    assert complaint.recommended == "needs_review" and "which terms of business" in page and "not yet confirmed" in page
    models.Server.objects.update(are_terms_chosen=True)
    judged = investigation.judge(site.fresh(complaint), now=timezone.now())
    assert (judged.verdict.outcome, [each.amount for each in judged.verdict.remedies]) == ("upheld", [620])
    for name, content in case_files(judged.case).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert load_case(tmp_path / "case.toml").account.leverage == 0


def test_a_leverage_that_is_first_entered_has_always_held(site):
    site.trades("--infer")
    site.bring("accounts.csv", "login,name,email,leverage\n7001,Alex Example,alex@example.com,30\n")
    value = facts.account_value(models.Account.objects.get(), before=timezone.now())
    assert (value.leverage, value.leverage_changes, models.Client.objects.get(accounts__login="7001").name) == (
        30,
        (),
        "Alex Example",
    )


@pytest.mark.parametrize(
    ("unknown", "code"),
    [
        ({"leverage": 0}, "leverage_unknown"),
        ({"unproven": ("balance",)}, "balance_unknown"),
        ({"unproven": ("stop_out_level",)}, "stop_out_level_unknown"),
    ],
)
def test_a_stop_out_is_not_judged_on_what_is_not_known(unknown, code):
    case = parse_case(case_text(UK, "stop_out", LONG, "10:05 close #101 @1.10000 stop_out"))
    assert adjudicate(case).outcome == "upheld"
    verdict = adjudicate(replace(case, account=replace(case.account, **unknown)))
    assert verdict.outcome == "needs_review" and code in {
        each.obstacle.code for each in verdict.findings if each.obstacle
    }


def test_choosing_a_servers_first_terms_takes_no_second_officer(site, senior_officer, as_senior_officer):
    site.trades("--infer")
    site.import_quotes(SPIKE)
    site.account = models.Account.objects.get()
    chosen = {"name": "Main", "time_zone": "UTC", "rulebook": "alpari-2020"}
    as_senior_officer.post(f"/admin/brokerage/server/{site.account.server_id}/change/", chosen)
    site.account = models.Account.objects.get()
    draft = work_out(site.lodge(), Choice(), now=timezone.now(), decider=senior_officer)
    assert (draft.verdict["rulebook"], draft.outcome, draft.second_officer_because) == ("alpari-2020", "upheld", [])
