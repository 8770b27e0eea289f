import json
import tarfile

import pytest
from django.core.management import CommandError, call_command

LIST_USERS = ("shell", "--verbosity=0", "--command=print(*User.objects.values_list('email', flat=True))")


def test_a_backup_restores_the_database_and_the_files_elsewhere_or_in_place(install, tmp_path):
    site, backup = install(), tmp_path / "backup.tar.gz"
    site.output("migrate")
    site.output("add_staff", "before@example.com", "--role=officer")
    site.output("backup", backup)
    assert backup.stat().st_mode & 0o777 == 0o600
    mail = {path.name: path.read_bytes() for path in site.data_dir.glob("mail/*")}
    site.output("add_staff", "after@example.com", "--role=officer")

    elsewhere = install()
    elsewhere.output("restore", backup)
    site.output("restore", backup, "--replace")

    for restored in (elsewhere, site):
        assert restored.output(*LIST_USERS) == "before@example.com"
        assert {path.name: path.read_bytes() for path in restored.data_dir.glob("mail/*")} == mail
    assert len(list(site.data_dir.glob("replaced-*/mail/*"))) == 2


@pytest.fixture
def make_backup(tmp_path, db):
    def make(**manifest):
        (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 1, "database": "oracle", **manifest}))
        (tmp_path / "database").write_text("made up")
        with tarfile.open(tmp_path / "backup.tar.gz", "w:gz") as archive:
            for name in ("manifest.json", "database"):
                archive.add(tmp_path / name, name)
        return tmp_path / "backup.tar.gz"

    return make


@pytest.mark.parametrize("spoil", [lambda data: data[:-5], lambda data: data[:-8] + bytes(8), lambda data: b"text"])
def test_a_damaged_backup_changes_nothing(make_backup, data_dir, spoil):
    backup = make_backup()
    backup.write_bytes(spoil(backup.read_bytes()))
    (data_dir / "evidence").write_text("kept")
    with pytest.raises(CommandError, match="damaged"):
        call_command("restore", backup, "--replace")
    assert [path.name for path in data_dir.iterdir()] == ["evidence"]


@pytest.mark.parametrize(("manifest", "cause"), [({"format_version": 2}, "upgrade Tickcourt"), ({}, "is of oracle")])
def test_a_backup_that_does_not_fit_is_refused(make_backup, manifest, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("restore", make_backup(**manifest), "--replace")


def test_nothing_is_overwritten_unasked(make_backup):
    backup = make_backup()
    with pytest.raises(CommandError, match="--replace"):
        call_command("restore", backup)
    with pytest.raises(CommandError, match="exists"):
        call_command("backup", backup)
