"""A whole server's printed figures against the replay."""

from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone

from brokerage import models
from disputes.oversight.periods import Period
from disputes.oversight.platform_check import platform_check

LOG = """10:00:30,open,101,EURUSD,buy,1,1.10010
10:02:30,close,101,,,,1.10010,,client,0
10:03:00,open,102,EURUSD,buy,1,1.10020
10:04:30,close,102,,,,1.10005,,stop_out,-15.00,so: 907.6%/9985.0/1100.2
10:10:30,open,103,GOLD,buy,1,2000
10:11:00,close,103,,,,2001,,client,100
"""


@pytest.fixture
def logged(scene):
    scene.import_quotes()
    scene.import_log(LOG)
    return scene


def tables(scene):
    check = platform_check(scene.server, Period.of_days(scene.day, scene.day), now=timezone.now())
    return {each.title: [list(row) for row in each.rows] for each in check.tables()}


def test_right_settings_agree_and_what_cannot_be_tested_is_named(logged):
    found = tables(logged)
    assert found["By instrument"] == [
        ["EURUSD", "Results", 2, 0, 0, ""],
        ["EURUSD", "Stop outs", 1, 0, 0, ""],
        ["GOLD", "Results", 0, 0, 1, ""],
    ]
    assert found["Not tested"] == [["Results", "No specification is held for the instrument GOLD.", 1]]
    call_command("check_platform", stdout=(printed := StringIO()))
    assert "All 3 of the platform’s figures that were tested agree with ours. 1 more" in printed.getvalue()


def test_a_wrong_contract_size_is_named_on_the_page_and_by_the_command(logged, signed_in, officer, tmp_path):
    models.Instrument.objects.update(contract_size=10_000)
    assert [(row[1], row[-1]) for row in tables(logged)["By instrument"][:2]] == [
        ("Results", "contract_size = 100000 (1)"),
        ("Stop outs", "contract_size = 100000 (1)"),
    ]
    page = signed_in(officer).get(reverse("admin:disputes_report_platform")).text
    assert "We differ from the platform in 2 of 3 figures" in page
    with pytest.raises(CommandError, match="We differ from the platform in 2 of 3 figures"):
        call_command("check_platform", output=tmp_path / "check.csv", stdout=StringIO())
    assert "EURUSD,Result,-15.00,-1.50,USD,contract_size = 100000" in (tmp_path / "check.csv").read_text()


def test_a_server_with_no_log_or_an_unknown_login_is_said_to_have_one(scene):
    with pytest.raises(CommandError, match="no log or statement is held for Test"):
        call_command("check_platform")
    scene.import_log(LOG, login="777")
    call_command("check_platform", stdout=(printed := StringIO()))
    assert "No account is held for 1 of the logins, such as 777." in printed.getvalue()
