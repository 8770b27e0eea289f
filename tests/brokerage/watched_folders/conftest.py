"""All accounts and prices here are made up."""

from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import call_command

from brokerage.models import WatchedFolder
from brokerage.watched_folders.looking import look


class Inbox:
    """A real folder, and a clock that the test moves."""

    def __init__(self, path):
        self.path, self.now = path, datetime(2024, 3, 8, 12, tzinfo=UTC)
        path.mkdir()

    def watch(self, *flags):
        call_command("watch_folder", self.path, "--time-zone", "UTC", *flags)
        self.folder = WatchedFolder.objects.order_by("pk").last()
        WatchedFolder.objects.update(added_at=self.now)
        return self

    def put(self, name, content):
        (path := self.path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def look(self, after_minutes=0):
        self.now += timedelta(minutes=after_minutes)
        return look(self.folder.pk)

    def settle(self):
        self.look()
        self.look(10)
        return self.states()

    def states(self):
        return list(self.folder.files.order_by("pk").values_list("name", "state"))

    def file(self):
        return self.folder.files.first()

    @staticmethod
    def ticks(*minutes, day=5):
        return "time,bid,ask\n" + "".join(f"2024-03-{day:02} 10:{at:02}:00,1.100{at:02},1.10099\n" for at in minutes)

    @staticmethod
    def log(day=5):
        rows = (f"2024-03-{day:02} 10:00:00,{login},open,{login}1,EURUSD,buy,1,1.10000\n" for login in (5001, 5002))
        return "time,login,event,ticket,symbol,side,volume,price\n" + "".join(rows)


@pytest.fixture
def unwatched(db, tmp_path, monkeypatch):
    inbox = Inbox(tmp_path / "inbox")
    monkeypatch.setattr("django.utils.timezone.now", lambda: inbox.now)
    return inbox


@pytest.fixture
def inbox(unwatched):
    return unwatched.watch("--symbol", "EURUSD", "--digits", "5")
