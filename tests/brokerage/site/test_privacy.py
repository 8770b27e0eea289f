import os
import subprocess
import sys
import tarfile

import pytest
from django.conf import settings

from brokerage.operations.privacy import make_private


@pytest.fixture(autouse=True)
def _open_umask():
    """The commands would otherwise inherit the suite's own."""
    usual = os.umask(0)
    yield
    os.umask(usual)


def open_to_others(folder):
    return [path.name for path in [folder, *folder.rglob("*")] if path.stat().st_mode & 0o077]


def open_up(folder):
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o755 if path.is_dir() else 0o644)


def test_new_files_are_private_and_so_are_old_ones_after_migrate_or_restore(install, tmp_path):
    site, backup = install(), tmp_path / "backup.tar.gz"
    site.output("migrate")
    site.output("add_staff", "sam@example.com", "--role=officer")
    assert list(site.data_dir.glob("mail/*.eml"))
    assert open_to_others(site.data_dir) == []

    open_up(site.data_dir)
    site.output("backup", backup)
    with tarfile.open(backup) as archive:
        assert archive.getmember("data/secret-key").mode == 0o644
    site.output("migrate")
    assert open_to_others(site.data_dir) == []

    elsewhere = install()
    elsewhere.data_dir.mkdir(mode=0o755)
    elsewhere.output("restore", backup)
    assert open_to_others(elsewhere.data_dir) == []


def test_what_celery_writes_is_private_when_it_is_started_by_its_own_command(install):
    site = install()
    site.output("migrate")
    command = [sys.executable, "-m", "celery", "-A", "brokerage.site.celery", "beat"]
    with (
        site.log.open("w") as log,
        subprocess.Popen(
            [*command, f"--schedule={site.data_dir / 'beat-schedule'}"],
            env=site.environment | {"CELERY_BROKER_URL": "memory://"},
            cwd=settings.PROJECT_DIR,
            stdout=log,
            stderr=log,
        ) as beat,
    ):
        try:
            site.wait_until(lambda: list(site.data_dir.glob("beat-schedule*")))
        finally:
            beat.kill()
    assert open_to_others(site.data_dir) == []


def test_closing_follows_no_link_and_spares_a_folder_that_all_users_share(tmp_path):
    ours, theirs, shared = (tmp_path / name for name in ("ours", "theirs", "shared"))
    for folder in (ours, theirs, shared):
        folder.mkdir(mode=0o755)
    shared.chmod(0o1777)
    (ours / "link").symlink_to(theirs)
    assert make_private([ours, shared, tmp_path / "missing"]) == [f"{shared}: it is a folder that all users share"]
    assert [each.stat().st_mode & 0o777 for each in (ours, theirs, shared)] == [0o700, 0o755, 0o777]
