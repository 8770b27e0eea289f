import io
import json
import zipfile
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from disputes.engine.files import evidence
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
