"""The case that the database builds must get the verdict that the case file gets."""

import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

from brokerage import models
from brokerage.evidence.importing import import_path
from disputes.engine import adjudicate
from disputes.engine.files.case_reader import load_case
from disputes.models import Complaint
from disputes.workflow.investigation import judge

pytestmark = pytest.mark.mail(sent=False)

CASES = [path for path in sorted((Path(__file__).parents[2] / "cases").glob("*.toml")) if "edge-" not in path.name]
INSTRUMENT_FACTS = (
    "symbol",
    "base",
    "quote",
    "digits",
    "contract_size",
    "stop_level",
    "hedged_margin",
    "swap_long",
    "swap_short",
)


def stored(case, tables, folder):
    server = models.Server.objects.create(name="Test", time_zone=str(case.zone), rulebook=case.rulebook.name)
    facts = {name: getattr(case.account, name) for name in ("login", "currency", "leverage", "stop_out_level")}
    client = models.Client.objects.create(name="A Made-up Client")
    account = models.Account.objects.create(server=server, client=client, platform=case.account.platform or "", **facts)
    models.Snapshot.objects.create(account=account, balance=case.account.balance)
    for instrument in case.instruments.values():
        models.Instrument.objects.create(**{name: getattr(instrument, name) for name in INSTRUMENT_FACTS})
    for incident in case.incidents:
        models.Incident.objects.create(**{each.name: getattr(incident, each.name) for each in fields(incident)})
    models.Holiday.objects.bulk_create(models.Holiday(date=day) for day in case.holidays)
    for number, source in enumerate([*tables["quotes"], *tables["log"]]):
        path = folder / f"{number}.csv"
        path.write_text(source["text"])
        if "symbol" in source:
            import_path(path, {"symbol": source["symbol"], "digits": case.instruments[source["symbol"]].digits})
        else:
            import_path(
                path, {"login": account.login, **{key: str(source[key]) for key in ("covers_from", "covers_until")}}
            )
    told = ("kind", "tickets", "occurred_at", "lodged_at", "initiated_by", "channel", "waived")
    return Complaint(account=account, **{name: getattr(case.complaint, name) for name in told})


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_worked_case_gets_the_same_verdict_from_the_database(db, tmp_path, path):
    case = load_case(path)
    from_file = adjudicate(case)
    from_database = judge(stored(case, tomllib.loads(path.read_text()), tmp_path), now=case.decided_at).verdict
    for part in ("outcome", "clauses", "remedies", "deadlines", "merits"):
        assert getattr(from_database, part) == getattr(from_file, part)
