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


def row(model, value, **more):
    """Every fact of `value` that the model has a column for."""
    names = {each.name for each in model._meta.fields} & {each.name for each in fields(value)}
    return model.objects.create(**{name: fact for name in names if (fact := getattr(value, name)) is not None} | more)


def stored(case, tables, folder):
    server = models.Server.objects.create(name="Test", time_zone=str(case.zone), rulebook=case.rulebook.name)
    client = models.Client.objects.create(name="A Made-up Client")
    account = row(models.Account, case.account, server=server, client=client)
    for change in case.account.leverage_changes:
        row(models.LeverageChange, change, account=account)
    if case.account.balance is not None:
        snapshot = row(models.Snapshot, case.account, account=account, taken_at=case.account.snapshot_at)
        for holding in case.account.holdings:
            row(models.Holding, holding, snapshot=snapshot)
    for instrument in case.instruments.values():
        hours = instrument.hours
        sessions = {"sessions": "\n".join(hours.texts()), "sessions_zone": str(hours.zone)} if hours else {}
        held = row(models.Instrument, instrument, **sessions)
        for dividend in instrument.dividends:
            row(models.Dividend, dividend, instrument=held)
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
                path,
                {
                    "login": account.login,
                    **{key: str(source[key]) for key in ("covers_from", "covers_until") if key in source},
                },
            )
    told = ("kind", "tickets", "occurred_at", "lodged_at", "initiated_by", "channel", "waived")
    return Complaint(account=account, **{name: getattr(case.complaint, name) for name in told})


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_worked_case_gets_the_same_verdict_from_the_database(db, tmp_path, path):
    case = load_case(path)
    from_file = adjudicate(case)
    from_database = judge(stored(case, tomllib.loads(path.read_text()), tmp_path), now=case.decided_at).verdict
    for part in ("outcome", "clauses", "remedies", "deadlines", "merits", "proposal"):
        assert getattr(from_database, part) == getattr(from_file, part)
