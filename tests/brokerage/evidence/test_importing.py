import hashlib
import io
import json
import subprocess
import sys
from datetime import timedelta

import pytest
from django.conf import settings
from django.core.management import CommandError, call_command
from django.utils import timezone

from brokerage.evidence import importing, log_writer, quote_writer, recovery, storing
from brokerage.evidence.originals import original_path
from brokerage.evidence.server_log import logs_for
from brokerage.evidence.signals import evidence_changed
from brokerage.evidence.withdrawal import withdraw
from brokerage.market.errors import InputError
from brokerage.models import Import, LogEvent, Server

TICKS = [("10:00:00", 1), ("10:00:01", 2)]
LOG = "time,login,event,amount\n" + "".join(f"2024-03-05 10:00:0{second},5001,balance,5\n" for second in range(6))


class Killed(BaseException):
    pass


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.fixture
def dying_once(monkeypatch):
    """The first run stops dead just before it would become active, with its batches committed."""
    describe, deaths = storing.Storer.description, [Killed()]

    def describe_or_die(storer, surveys):
        if deaths:
            raise deaths.pop()
        return describe(storer, surveys)

    monkeypatch.setattr(storing.Storer, "description", describe_or_die)
    return deaths


def test_the_original_is_kept_with_its_hash(bring):
    source = bring("a.csv", LOG)
    assert (original_path(source).read_text(), source.sha256) == (LOG, hashlib.sha256(LOG.encode()).hexdigest())


def test_the_same_file_twice_changes_nothing_whatever_its_name(bring_ticks, bring, data_dir):
    first = (bring_ticks("a.csv", TICKS), bring("log.csv", LOG))
    stored = files_in(data_dir)
    for name in ("a.csv", "copy.csv"):
        assert bring_ticks(name, TICKS) == first[0]
    assert bring("log.csv", LOG) == first[1]
    assert (Import.objects.count(), LogEvent.objects.count(), files_in(data_dir)) == (2, 6, stored)


def test_the_same_bytes_serve_another_symbol_but_another_zone_only_after_a_withdrawal(bring_ticks, held_ticks):
    first = bring_ticks("a.csv", TICKS)
    bring_ticks("a.csv", TICKS, symbol="GBPUSD")
    with pytest.raises(InputError, match=f"already import {first.pk}, read with other options"):
        bring_ticks("a.csv", TICKS, time_zone="UTC+2")
    withdraw(first, reason="Wrong zone")
    bring_ticks("a.csv", TICKS, time_zone="UTC+2")
    assert (held_ticks(), held_ticks("GBPUSD")) == ([("08:00:00", 1), ("08:00:01", 2)], TICKS)


def test_one_bad_line_refuses_a_whole_folder_and_leaves_nothing(write, data_dir, monkeypatch):
    monkeypatch.setattr(log_writer, "BATCH_LINES", 2)
    monkeypatch.setattr(quote_writer, "MOST_WAITING_ROWS", 0)
    write("in/1.csv", "time,bid,ask\n2024-03-05 10:00:00,1.1,1.2\n")
    folder = write("in/2.csv", LOG + "2024-03-05 10:00:09,5001,balance,much\n").parent
    with pytest.raises(CommandError, match=r"in/2\.csv, line 8.*'much' is not a number"):
        call_command("import_evidence", str(folder), "--symbol=X", "--time-zone=UTC")
    assert (Import.objects.count(), LogEvent.objects.count(), Server.objects.count()) == (0, 0, 0)
    assert files_in(data_dir) == []


def test_a_folder_can_be_read_again_from_its_kept_original(write, bring_ticks, held_ticks):
    first = bring_ticks("a.csv", TICKS)
    folder = write("in/deep/1.csv", "time,bid,ask\n2024-03-05 10:00:00.5,1.10007,1.2\n").parents[1]
    importing.import_path(folder, {"symbol": "EURUSD", "digits": 5, "time_zone": "UTC"})
    withdraw(first, reason="Wrong")
    assert held_ticks() == [("10:00:00", 7)]


def test_a_file_that_grows_while_it_is_read_is_refused(write):
    path = write("a.csv", LOG)
    with pytest.raises(InputError, match="changed while it was being read"):
        importing.import_path(path, {"time_zone": "UTC"}, progress=lambda *_: path.write_text(LOG + "\n"))


def test_an_upload_counts_only_once_confirmed_and_each_change_is_announced(open_account, officer, committing):
    account, heard = open_account("5001"), []

    def listen(import_id, **_):
        heard.append(Import.objects.get(pk=import_id).status)

    evidence_changed.connect(listen)
    with committing():
        source = importing.receive(io.BytesIO(LOG.encode()), "../../a.csv", {}, officer)
    source.refresh_from_db()
    assert (source.name, source.status, source.logins, logs_for(account)) == ("a.csv", "previewed", ["5001"], ())
    assert importing.receive(io.BytesIO(LOG.encode()), "a.csv", {}, officer) == source
    with committing():
        importing.confirm(source)
        importing.confirm(source)
    assert len(logs_for(account)[0].events) == 6
    with committing():
        withdraw(source, reason="Wrong", user=officer)
    assert (heard, source.withdrawn_by, source.changed_at) == (["active", "withdrawn"], officer, source.withdrawn_at)


def test_a_killed_import_shows_nothing_and_is_resumed(open_account, dying_once, committing):
    account = open_account("5001")
    importing.confirm(source := importing.receive(io.BytesIO(LOG.encode()), "a.csv", {}, None))
    with pytest.raises(Killed):
        importing.advance(source.pk)
    with committing():
        recovery.recover(timezone.now())
    assert (LogEvent.objects.count(), logs_for(account)) == (6, ())
    with committing():
        recovery.recover(timezone.now() + timedelta(minutes=6))
    assert (LogEvent.objects.count(), len(logs_for(account)[0].events)) == (6, 6)


def test_an_import_that_keeps_dying_is_given_up(open_account, dying_once):
    open_account("5001")
    dying_once += [Killed(), Killed()]
    importing.confirm(source := importing.receive(io.BytesIO(LOG.encode()), "a.csv", {}, None))
    for _ in range(3):
        with pytest.raises(Killed):
            importing.advance(source.pk)
        recovery.recover(timezone.now() + timedelta(minutes=6))
    source.refresh_from_db()
    assert (source.status, LogEvent.objects.count()) == ("refused", 0)


def test_a_killed_command_is_cleared_away(bring, dying_once, data_dir, monkeypatch):
    monkeypatch.setattr(importing, "_erase", lambda run: None)
    with pytest.raises(Killed):
        bring("a.csv", LOG)
    recovery.recover(timezone.now() + timedelta(minutes=6))
    assert (Import.objects.get().status, LogEvent.objects.count(), files_in(data_dir)) == ("refused", 0, [])


def test_the_brokers_own_patterns_always_apply_and_an_upload_cannot_name_others(bring, data_dir):
    assert "patterns" not in importing.receive(io.BytesIO(b"x"), "a", {"patterns": ["my.toml"]}, None).options
    (data_dir / "patterns").mkdir()
    (data_dir / "patterns" / "ours.toml").write_text("not = [toml")
    with pytest.raises(InputError, match=r"ours\.toml"):
        bring("20240305.log", "0\t10:00:00.100\t10.0.0.1\t'5001': order #101, buy 1.00 EURUSD at 1.10010\n")


def test_a_dry_run_needs_no_database_and_creates_no_file(write, data_dir, monkeypatch):
    monkeypatch.delenv("DATABASE_URL", raising=False)
    arguments = ["import_evidence", write("a.csv", LOG), "--dry-run", "--json", "--time-zone=UTC+1"]
    run = subprocess.run([sys.executable, settings.PROJECT_DIR / "manage.py", *arguments], capture_output=True)
    assert json.loads(run.stdout)["first_time"] == "2024-03-05T09:00:00.000Z"
    assert list(data_dir.iterdir()) == []


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--time-zone=Mars", "unknown time zone"),
        ("--digits=99", "--digits must be"),
        ("--date=soon", "--date"),
        ("--covers-until=31.02.2024", "--covers-until"),
        ("--server=Nowhere", "no server is called"),
        ("--feed=Other", "holds only quotes"),
        ("--login=7", "5001"),
    ],
)
def test_a_bad_option_is_named(write, option, cause):
    with pytest.raises(CommandError, match=rf"a\.csv.*{cause}"):
        call_command("import_evidence", str(write("a.csv", LOG)), "--time-zone=UTC", option)


def test_the_command_withdraws_an_import_once(bring, capsys):
    number = str(bring("a.csv", LOG).pk)
    call_command("withdraw_import", number, "--reason=Wrong server")
    assert "is withdrawn" in capsys.readouterr().out
    with pytest.raises(CommandError, match="not active"):
        call_command("withdraw_import", number, "--reason=Again")
