import csv
import io
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from disputes.models import Desk
from disputes.oversight.desk_report import desk_report, return_period
from disputes.oversight.periods import Period
from disputes.oversight.tables import Table, as_csv, as_xlsx
from disputes.workflow import conversation
from ledger import posting
from ledger.models import Entry


def tables(days_from_today=0):
    day = timezone.now().date() + timedelta(days=days_from_today)
    report = desk_report(Period.of_days(day, day))
    return {table.title: {row[0]: list(row[1:]) for row in table.rows} for table in report.tables()}


def test_the_report_counts_volumes_outcomes_causes_deadlines_and_redress(scene, settled):
    scene.lodge(category="withdrawal", tickets=[])
    conversation.withdraw(scene.lodge(tickets=["9"]).pk, actor=scene.user, now=timezone.now())
    report = tables()
    assert [counts[0] for counts in report["Volumes"].values()] == [0, 3, 1, 1, 1]
    assert report["Outcomes"]["Upheld"] == [1, 0, 0]
    assert report["Causes"] == {"Triggered by error quote": [1, 1]}
    assert report["Time to decide"]["Within a day"] == [1]
    assert report["Deadlines"]["The terms’ limit"] == [1, 0, 100]
    assert report["Redress paid"] == {"USD": [620, 620, 0, 0, 1]}
    assert [counts[0] for counts in tables(1)["Volumes"].values()] == [1, 0, 0, 0, 1]


def test_redress_is_net_of_reversals(settled):
    posting.reverse(Entry.objects.get(), reason="A mistake.", now=timezone.now())
    assert tables()["Redress paid"] == {"USD": [0, 620, 0, -620, 2]}


def test_the_queries_are_the_same_few_with_complaints_as_without(settled, django_assert_num_queries):
    for day in (0, -30):
        with django_assert_num_queries(4):
            tables(day)


@pytest.mark.parametrize(
    ("months", "expected"),
    [(None, "2024-08-01 to 2024-08-31"), (3, "2024-07-01 to 2024-09-30"), (6, "2024-07-01 to 2024-12-31")],
)
def test_the_default_period_is_the_regulators(db, months, expected):
    Desk.objects.create(pk=1, return_months=months)
    assert str(return_period(date(2024, 8, 15))) == expected


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "{=1+1}", "a;=1+1"])
def test_text_in_an_export_never_becomes_a_formula(text):
    table = Table("Names", ["Name", "Sum"], [[text, Decimal("-1.50")]])
    written, amount = list(csv.reader(io.StringIO(as_csv([table]).decode("utf-8-sig"))))[2]
    assert not any(part.strip().startswith(tuple("=+-@")) for part in written.split(";"))
    assert (written.replace("'", ""), amount) == (text, "-1.50")
    sheet = zipfile.ZipFile(io.BytesIO(as_xlsx([table]))).read("xl/worksheets/sheet1.xml").decode()
    assert "<f" not in sheet
    assert "<v>-1.5" in sheet
