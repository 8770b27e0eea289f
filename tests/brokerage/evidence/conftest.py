"""All people, accounts and prices here are made up."""

from datetime import date

import pytest

from brokerage.evidence import importing
from brokerage.evidence.quote_base import load_quotes
from brokerage.market.zones import from_micros
from brokerage.models import Account, Client, Server


@pytest.fixture(autouse=True)
def _database(db):
    pass


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write_file


@pytest.fixture
def bring(write):
    """bring(name, text, **options) imports a file, in UTC unless told otherwise, and gives its `Import`."""
    return lambda name, text, **options: (
        importing.import_path(write(name, text), {"time_zone": "UTC", **options}).source
    )


@pytest.fixture
def bring_ticks(bring):
    """Each tick is a time on 5 March 2024, or a whole time, and a bid in points above 1.10000."""

    def bring_them(name, ticks, **options):
        rows = (f"{'' if '-' in at else '2024-03-05 '}{at},1.{10000 + bid},1.{10010 + bid}\n" for at, bid in ticks)
        return bring(name, "time,bid,ask\n" + "".join(rows), **{"symbol": "EURUSD", "digits": 5, **options})

    return bring_them


@pytest.fixture
def held_ticks():
    def load(symbol="EURUSD", days=(5,), **options):
        ticks = load_quotes(symbol, [date(2024, 3, day) for day in days], digits=5, **options).ticks
        return [(f"{from_micros(at):%H:%M:%S}", bid - 110000) for at, bid in zip(ticks.times, ticks.bids, strict=True)]

    return load


@pytest.fixture
def open_account():
    def open_one(login, server="Main"):
        server = Server.objects.get_or_create(name=server, defaults={"time_zone": "UTC"})[0]
        return Account.objects.create(server=server, login=login, client=Client.objects.create(name=f"Owner {login}"))

    return open_one


@pytest.fixture
def committing(django_capture_on_commit_callbacks):
    """Runs what waits for a commit, which a test's own transaction never makes."""
    return lambda: django_capture_on_commit_callbacks(execute=True)
