import io
import json
import tomllib
import zipfile
from pathlib import Path

import pytest
import tomli_w
from django.core.management import CommandError, call_command

from brokerage.evidence.importing import import_path
from disputes import blobs
from disputes.engine.files import evidence
from disputes.workflow.choices import Choice
from disputes.workflow.evidence_files import export
from tests.disputes.scene import LOG_HEADER

KEPT = Path(__file__).with_name("evidence-format-1.zip")


def unpacked(packed):
    archive = zipfile.ZipFile(io.BytesIO(packed))
    return {name: archive.read(name) for name in archive.namelist()}


def written(tmp_path, files):
    with zipfile.ZipFile(tmp_path / "changed.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return tmp_path / "changed.zip"


def verify(path):
    with pytest.raises(CommandError) as failed:
        call_command("verify_evidence", str(path))
    return failed.value.returncode


def test_an_exported_decision_verifies(settled, tmp_path, capsys):
    call_command("export_evidence", str(tmp_path / "out"))
    call_command("verify_evidence", str(tmp_path / "out" / f"{settled.reference}.zip"))
    assert "intact, and decided the same" in capsys.readouterr().out


def test_later_evidence_does_not_change_a_decisions_file(scene, settled):
    before = export(settled.decisions.get())
    scene.import_quotes("time,bid,ask\n10:45:00,1.10200,1.10210")
    assert export(settled.decisions.get()) == before
    assert unpacked(before).keys() >= {"case.toml", "rulebook.toml", "verdict.json", "letter.pdf", "logs/1.csv"}


def test_it_holds_no_other_clients_lines(scene, officer):
    scene.import_quotes()
    rows = "10:00:30,open,101,EURUSD,buy,1,1.10010,1.09500,,,,,,5001\n"
    rows += "10:01:00,open,8675309,EURUSD,buy,1,1.10010,,,,,,,7654321\n"
    scene.import_log(rows + "10:05:00,close,101,,,,1.09500,,stop_loss,,,,,5001", header=LOG_HEADER + ",login", login="")
    files = unpacked(export(scene.decide(scene.lodge(), officer).decisions.get()))
    assert b"101" in files["logs/1.csv"]
    assert not [name for name, content in files.items() if b"8675309" in content or b"7654321" in content]


def test_an_undecided_reference_is_named(complaint, tmp_path):
    with pytest.raises(CommandError, match=complaint.reference):
        call_command("export_evidence", str(tmp_path), complaint.reference)


def test_the_file_kept_from_the_first_release_still_verifies_with_no_database():
    assert evidence.check(KEPT, version="any").status is evidence.Status.SAME


@pytest.mark.parametrize("name", ["case.toml", "verdict.json", "letter.pdf", "logs/1.csv", "extra.txt"])
def test_a_changed_or_added_file_is_tampering(tmp_path, capsys, name):
    files = unpacked(KEPT.read_bytes())
    assert verify(written(tmp_path, files | {name: files.get(name, b"") + b" "})) == 1
    assert f"tampered with or damaged: {name}" in capsys.readouterr().out


def test_a_cut_file_is_damaged(tmp_path):
    (tmp_path / "cut.zip").write_bytes(KEPT.read_bytes()[:2000])
    assert verify(tmp_path / "cut.zip") == 1


def test_an_intact_file_that_is_decided_differently_now_is_reported_apart(tmp_path, capsys):
    files = unpacked(KEPT.read_bytes())
    del files["manifest.json"]
    files["verdict.json"] = json.dumps(json.loads(files["verdict.json"]) | {"outcome": "rejected"}).encode()
    (tmp_path / "old.zip").write_bytes(evidence.pack(files, reference="TC-1", decided_by_version="0.9"))
    assert verify(tmp_path / "old.zip") == 3
    assert "intact, but decided differently now: TC-1, decided by Tickcourt 0.9" in capsys.readouterr().out


def test_a_newer_format_is_refused(tmp_path, capsys):
    files = unpacked(KEPT.read_bytes())
    files["manifest.json"] = json.dumps(json.loads(files["manifest.json"]) | {"format_version": 2}).encode()
    assert verify(written(tmp_path, files)) == 1
    assert "format version 2" in capsys.readouterr().err


OTHERS_JOURNAL = """0\t10:00:30.100\t10.0.0.1\t'5001': login (mine alone)
0\t10:04:00.100\t10.0.0.2\t'5002': a stranger's odd words
0\t10:04:01.100\tDealer\tfroze 5002 for a secret reason
0\t10:04:02.100\t10.0.0.3\t'5003': a secret word on #101
0\t10:04:03.100\t10.0.0.1\t'5001': my own odd words
0\t10:04:04.100\t10.0.0.1\t'5001': order #101, buy 1.00 EURUSD at 1.10010
"""


def test_no_other_clients_line_is_in_the_file_whatever_tickets_are_named(scene, officer, tmp_path, capsys):
    (path := tmp_path / f"{scene.day:%Y%m%d}.log").write_text(OTHERS_JOURNAL)
    import_path(path, {"time_zone": "UTC"})
    scene.import_quotes()
    complaint = scene.lodge(tickets=["101", "5002"])
    decision = scene.decide(complaint, officer, Choice(outcome="rejected", reason="No.")).decisions.get()
    files = unpacked(export(decision))
    text = b"".join(content for name, content in files.items() if name.endswith((".toml", ".json", ".csv"))).decode()
    assert [each in text for each in ("my own odd words", "stranger", "secret", "5003")] == [True, False, False, False]
    call_command("verify_evidence", str(written(tmp_path, files)))
    assert "intact, and decided the same" in capsys.readouterr().out


def test_nor_is_one_that_an_earlier_version_froze(settled):
    decision = settled.decisions.get()
    case = tomllib.loads(blobs.read(decision.files["case.toml"]).decode())
    case["log"][0]["unread"] = [{"text": "'5002': a secret", "login": "5002", "file": "a.log", "line": 2}]
    decision.files["case.toml"] = blobs.keep(tomli_w.dumps(case).encode())
    assert b"secret" not in unpacked(export(decision))["case.toml"]
