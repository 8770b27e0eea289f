"""Made-up FIX files to a verdict. The stop order at 1.09950 was filled at 1.09930: on one lot, 20.00."""

import json
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import call_command

from brokerage.evidence.importing import import_path
from disputes.engine.case import ComplaintKind
from tests.brokerage.formats.logs.made_up import fix
from tests.disputes.test_formats_to_verdict import CASE, TICKS

STOP = "1=5001|11=b|37=102|55=EUR/USD|54=2|38=100000|40=3|99=1.09950|59=1"
OPENING = [
    "10:00:30.100 CLIENT D|1=5001|11=a|55=EUR/USD|54=1|38=100000|40=1",
    "10:00:30.120 VENUE 8|1=5001|11=a|37=101|17=e1|150=F|39=2|55=EUR/USD|54=1|38=100000|32=100000|14=100000|31=1.10010",
    f"10:00:31.000 CLIENT D|{STOP.replace('|37=102', '')}",
    f"10:00:31.020 VENUE 8|{STOP}|17=e2|150=0|39=0|14=0",
]


def report(at, body):
    return f"{at} VENUE 8|{body}|{STOP}"


def fill(at, name="f", last=100000, total=100000, price="1.09930", more=""):
    return report(at, f"150=F|17={name}|32={last}|14={total}|31={price}{more}")


def correction(at, price, name="c", of="f", more=""):
    return report(at, f"150=G|17={name}|19={of}|32=100000|14=100000|31={price}{more}")


def resent(message, at):
    first_sent, rest = message.split(" ", 1)
    return f"{at} {rest}|43=Y|122=20240305-{first_sent}"


FILL = fill("10:10:00.040")
DAY = [*OPENING, FILL]
HALVES = fill("10:10:00.040", "f", 50000, 50000), fill("10:10:00.080", "g", 50000, 100000, "1.09920")
REVIEW = ("needs_review", [])


def credit(amount):
    return "upheld", [Decimal(amount)]


# Each is the earlier messages, the later ones, and the verdict.
STORIES = {
    "corrected to the level": (DAY, [correction("10:30:00.000", "1.09950")], ("rejected", [])),
    "corrected in part": (DAY, [correction("10:30:00.000", "1.09945")], credit("5.00")),
    "corrected for the worse": (DAY, [correction("10:30:00.000", "1.09900")], credit("50.00")),
    "corrected as in 4.2": (
        DAY,
        [report("10:30:00.000", "20=2|150=2|17=c|19=f|32=100000|14=100000|31=1.09945")],
        credit("5.00"),
    ),
    "corrected twice": (
        [*DAY, correction("10:20:00.000", "1.09950")],
        [correction("10:30:00.000", "1.09940", "d", "c")],
        credit("10.00"),
    ),
    "corrected, then resent as it was": (
        [*DAY, correction("10:20:00.000", "1.09945")],
        [resent(FILL, "10:30:00.000")],
        credit("5.00"),
    ),
    "busted": (DAY, [report("10:30:00.000", "150=H|17=c|19=f|14=0")], REVIEW),
    "a correction of a fill that is in no file": (DAY, [correction("10:30:00.000", "1.09950", of="x")], REVIEW),
    "resent with its first time": (DAY, [resent(FILL, "10:30:00.000")], credit("20.00")),
    "resent with no time": (DAY, [fill("10:30:00.000", more="|97=Y")], credit("20.00")),
    "resent at another price": (DAY, [fill("10:30:00.000", price="1.09950", more="|97=Y")], REVIEW),
    "all resent": (DAY, [resent(each, "10:30:00.000") for each in DAY], credit("20.00")),
    "known only from a resend": (OPENING, [resent(FILL, "10:30:00.000")], credit("20.00")),
    "known only from a resend with no time": (OPENING, [fill("10:12:00.000", more="|97=Y")], REVIEW),
    "filled in two parts": ([*OPENING, HALVES[0]], [HALVES[1]], credit("25.00")),
    "a part resent after a later one": (OPENING, [HALVES[1], resent(HALVES[0], "10:30:00.000")], credit("25.00")),
    "a part never reported": (OPENING, [HALVES[1]], REVIEW),
    "filled beyond its size": (DAY, [fill("10:10:01.000", "g", total=200000)], REVIEW),
    "filled beyond its size, with no total": (DAY, [fill("10:10:01.000", "g", total="")], REVIEW),
    "an ExecID used again": ([*OPENING, HALVES[0]], [fill("10:10:05.000", "f", 50000, 100000)], credit("20.00")),
    "an ExecID used again, then corrected": (
        [*OPENING, HALVES[0], fill("10:10:05.000", "f", 50000, 100000)],
        [report("10:30:00.000", "150=G|17=c|19=f|32=50000|14=100000|31=1.09950")],
        REVIEW,
    ),
    "corrected in another symbol": (DAY, [correction("10:30:00.000", "1.09950", more="|55=GBP/USD")], REVIEW),
    "corrected on the other side": (DAY, [correction("10:30:00.000", "1.09950", more="|54=1")], REVIEW),
    "a correction that names no fill": (DAY, [correction("10:30:00.000", "1.09950", of="")], REVIEW),
}


def files_of(earlier, later, parted):
    """Heartbeats leave no time between the two files uncovered."""
    if parted == "one file":
        return [fix("\n".join([*earlier, *later, "10:40:00.000 VENUE 0"]))]
    beat = f"{earlier[-1].split()[0]} VENUE 0"
    files = [fix("\n".join(earlier)), fix("\n".join([beat, *later, "10:40:00.000 VENUE 0"]))]
    return files if parted == "in order" else files[::-1]


def outcome_of(verdict):
    return verdict["outcome"], [Decimal(each["amount"]) for each in verdict["remedies"]]


def from_case_file(folder, files, ticket="102", netting="true"):
    case = CASE.format(rulebook="alpari-uk-2009", ticket=ticket, at="10:10:00", netting=netting, quotes=TICKS)
    for number, text in enumerate(files):
        (folder / f"{number}.log").write_text(text)
        case += f'\n[[log]]\nfile = "{number}.log"\n'
    (folder / "case.toml").write_text(case)
    call_command("adjudicate", folder / "case.toml", "--json", stdout=(printed := StringIO()))
    return json.loads(printed.getvalue())


def from_imports(scene, files):
    account = scene.account
    account.netting = True
    account.save()
    scene.import_quotes(TICKS.split('"""')[1].replace("2024-03-05 ", ""))
    for number, text in enumerate(files):
        (path := scene.folder / f"{number}.log").write_text(text.replace("20240305", f"{scene.day:%Y%m%d}"))
        import_path(path, {"server": "Test"})
    complaint = scene.lodge(kind=ComplaintKind.WRONG_PRICE, tickets=["102"], occurred_at=scene.at("10:10:00"))
    return complaint.recommendation.verdict


EACH_WAY = [(story, parted) for story in STORIES for parted in ("one file", "in order", "later first")]


@pytest.mark.parametrize(("story", "parted"), EACH_WAY)
def test_from_a_case_file(tmp_path, story, parted):
    earlier, later, expected = STORIES[story]
    assert outcome_of(from_case_file(tmp_path, files_of(earlier, later, parted))) == expected


def test_an_order_that_waits_under_a_new_number_is_not_taken_for_unfilled(tmp_path):
    replaced = report("10:02:00.000", "150=5|17=r|11=c|41=b|37=103|14=0")
    story = [*OPENING, replaced], [fill("10:10:00.040", more="|37=103|11=c")]
    assert outcome_of(from_case_file(tmp_path, files_of(*story, "one file"))) == credit("20.00")
    assert outcome_of(from_case_file(tmp_path, files_of(*story, "in order"))) == REVIEW


@pytest.mark.parametrize(("story", "parted"), EACH_WAY)
def test_from_imports(scene, story, parted):
    earlier, later, expected = STORIES[story]
    assert outcome_of(from_imports(scene, files_of(earlier, later, parted))) == expected


def test_a_close_is_not_taken_for_an_opening_because_its_position_began_in_another_file(tmp_path):
    story = [OPENING[0], f"{OPENING[1]}|721=P"], [fill("10:10:00.040", more="|40=1|721=P")]
    assert outcome_of(from_case_file(tmp_path, files_of(*story, "one file"), "101", "false")) == credit("20.00")
    assert outcome_of(from_case_file(tmp_path, files_of(*story, "in order"), "101", "false")) == REVIEW


def test_a_resend_does_not_stretch_the_time_that_its_file_covers(scene):
    (path := scene.folder / "later.log").write_text(fix(resent(FILL, "10:30:00.000")))
    assert f"{import_path(path, {'server': 'Test'}).source.covers_from:%H:%M}" == "10:30"
