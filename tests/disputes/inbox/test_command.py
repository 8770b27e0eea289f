import io
import os
import subprocess
import sys
import tarfile

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from brokerage.operations import backups
from disputes.inbox import receiving
from disputes.models import IncomingMail
from tests.disputes.inbox import made_up


def test_files_and_a_pipe_give_one_mail_once_and_a_bad_file_stops_no_other(scene, case, tmp_path, monkeypatch, capsys):
    raw = made_up.mail(sender=scene.user.email, subject=case.reference)
    piped = b"From alex@example.com Tue Mar  5 10:00:00 2024\n" + raw
    for name, content in {"empty": b"", "folder": piped + b"\n" + piped, "reply": raw}.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(CommandError, match=r"(?s)No such file.*is empty.*several mails") as refused:
        call_command("receive_mail", *(tmp_path / name for name in ("none", "empty", "folder", "reply")))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(piped)))
    call_command("receive_mail")
    assert (refused.value.returncode, IncomingMail.objects.get().complaint) == (os.EX_NOINPUT, case)
    assert capsys.readouterr().out.endswith(f"Joined to its case.\n-, {case}: Already received.\n")


def test_a_mail_server_is_told_to_retry_while_the_database_is_unusable(settings):
    environment = os.environ | {"DATABASE_URL": "", "DJANGO_SETTINGS_MODULE": "brokerage.site.settings"}
    command = [sys.executable, settings.PROJECT_DIR / "manage.py", "receive_mail", "-"]
    ended = subprocess.run(command, input=made_up.mail(), env=environment, capture_output=True)
    assert (ended.returncode, b"not stored, try again" in ended.stderr) == (os.EX_TEMPFAIL, True)


def test_a_backup_holds_the_original(db, tmp_path, monkeypatch):
    monkeypatch.setattr(backups, "dump_database", lambda path: path.touch())
    raw = made_up.mail()
    receiving.receive(raw, now=timezone.now())
    backups.back_up(tmp_path / "backup.tar.gz")
    with tarfile.open(tmp_path / "backup.tar.gz") as backup:
        assert raw in [backup.extractfile(each).read() for each in backup if each.isfile()]
