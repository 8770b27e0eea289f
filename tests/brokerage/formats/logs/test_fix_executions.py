"""Corrections, busts, resends and totals, in made-up messages."""

import random
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.brokerage.formats.logs.made_up import fix, read, told

ORDER = "1=5001|11=a|55=EUR/USD|54=1|38=300000"
ASKED = f"10:00:00.000 CLIENT D|{ORDER}|40=1"


def report(at, body, order=f"37=501|{ORDER}"):
    return f"{at}.000 VENUE 8|{body}|{order}"


def fill(at, name, total, price="1.1", more="", lots=1):
    return report(at, f"150=F|39=1|17={name}|32={lots}00000|14={total}00000|31={price}{more}")


def reading_of(*messages):
    return read(fix("\n".join(messages)))


def deals(reading):
    """Each fill and amendment, as its minute, id, what it amends, lots and price."""
    rows = (
        (f"{each.time:%H:%M}", each.row_id, each.amends and f"> {each.amends}", each.volume, each.price, each.struck)
        for each in reading.events
        if each.kind in ("open", "close")
    )
    return [" ".join("struck" if value is True else str(value) for value in row if value) for row in rows]


def causes(reading):
    return [line.text.rpartition("| (")[2].removesuffix(")") for line in reading.unread]


@pytest.mark.parametrize(("correct", "bust"), [("150=G", "150=H"), ("20=2|150=2", "20=1|150=4")])
def test_corrections_chain_and_a_bust_ends_them(correct, bust):
    reading = reading_of(
        ASKED,
        fill("10:01:00", "e1", 2, lots=2),
        report("11:00:00", f"{correct}|17=e2|19=e1|32=200000|14=200000|31=1.2|60=20240305-10:01:00"),
        report("11:01:00", f"{correct}|17=e3|19=e2|32=100000|14=100000|31=1.2"),
        report("11:02:00", f"{bust}|17=e4|19=e3|32=0|14=0|31=0"),
        fill("11:03:00", "e5", 3, lots=3),
    )
    assert deals(reading) == [
        "10:01 exec 501/e1 2 1.1",
        "11:00 exec 501/e2 > exec 501/e1 2 1.2",
        "11:01 exec 501/e3 > exec 501/e2 1 1.2",
        "11:02 exec 501/e4 > exec 501/e3 struck",
        "11:03 exec 501/e5 3 1.1",
    ]
    assert (reading.figures["fills"], reading.unread) == (2, [])


def test_a_correction_alone_in_its_file_names_the_fill_and_is_no_trade():
    reading = reading_of(report("11:00:00", "150=G|17=e2|19=e1|32=100000|14=100000|31=1.2|12=0|13=3"))
    assert deals(reading) == ["11:00 exec 501/e2 > exec 501/e1 1 1.2"]
    assert (reading.events[0].commission, reading.events[0].login, reading.unread) == (0, "5001", [])
    assert reading.figures["fills"] == 0


def test_a_correction_finds_a_fill_from_before_the_order_was_renumbered():
    reading = reading_of(
        fill("10:01:00", "e1", 1),
        report("10:02:00", "150=5|17=r|41=a|14=100000|40=2|44=1.3", "37=502|11=b|38=300000"),
        report("11:00:00", "150=G|17=e2|19=e1|32=100000|31=1.2", "37=502|11=b"),
    )
    assert deals(reading)[1] == "11:00 exec 502/e2 > exec 501/e1 1 1.2"


def test_a_correction_may_name_the_second_report_of_a_fill():
    reading = reading_of(
        report("10:01:00", "150=F|39=7|17=e1|32=300000|14=300000|31=1.1"),
        report("10:01:01", "150=F|39=2|17=5|32=300000|14=300000|31=1.1"),
        report("11:00:00", "150=G|17=e2|19=5|32=300000|14=300000|31=1.2"),
    )
    assert (deals(reading), reading.unread) == (
        ["10:01 exec 501/e1 3 1.1", "11:00 exec 501/e2 > exec 501/e1 3 1.2"],
        [],
    )


@pytest.mark.parametrize("flag", ["43=Y", "97=Y"])
def test_a_resent_fill_or_bust_counts_once(flag):
    bust = "150=H|17=e2|19=e1|14=0"
    reading = reading_of(
        *(ASKED, fill("10:01:00", "e1", 1), report("10:02:00", bust), fill("10:03:00", "e3", 1, "1.3")),
        *(fill("10:04:00", "e1", 1, more=f"|{flag}"), report("10:05:00", f"{bust}|{flag}"), fill("10:06:00", "e4", 2)),
    )
    assert [each.row_id for each in reading.events[1:]] == [f"exec 501/e{number}" for number in (1, 2, 3, 4)]
    assert reading.unread == []


@pytest.mark.parametrize("more", ["|43=Y|122=20240305-10:01:00.000", "|97=Y|60=20240305-10:01:00.000"])
def test_a_part_resent_after_a_later_one_is_kept_at_its_own_time(more):
    reading = reading_of(ASKED, fill("10:02:00", "e2", 2, "1.2"), fill("10:03:00", "e1", 1, more=more))
    assert deals(reading) == ["10:02 exec 501/e2 1 1.2", "10:01 exec 501/e1 1 1.1"]
    assert ([each.resent for each in reading.events], reading.unread) == ([False, False, True], [])


@pytest.mark.parametrize("name", ["17=e1|14=100000", "14=100000", "17=0|14=100000", "17=e1", "60=20240305-10:01:00"])
def test_a_resend_in_another_file_has_the_id_and_time_of_its_first_sending(name):
    body = f"150=F|{name}|32=100000|31=1.1"
    (first,) = reading_of(report("10:01:00", body)).events
    later = reading_of("10:20:00.000 VENUE 0", report("10:30:00", f"{body}|43=Y|122=20240305-10:01:00.000"))
    assert [(each.row_id, each.time, each.resent) for each in later.events] == [(first.row_id, first.time, True)]
    assert (later.first_time, later.unread) == (datetime(2024, 3, 5, 10, 20, tzinfo=UTC), [])


def test_two_like_fills_with_no_ids_are_two_and_their_resend_is_none():
    body = "150=F|32=100000|31=1.1|60=20240305-10:01:00"
    reading = reading_of(report("10:01:00", body), report("10:01:00", body), report("10:02:00", f"{body}|97=Y"))
    assert (len({each.row_id for each in reading.events}), reading.figures["fills"], reading.unread) == (2, 2, [])


def test_an_exec_id_used_again_is_a_new_fill_if_it_adds_to_the_total():
    reading = reading_of(fill("10:01:00", "1", 1), fill("10:02:00", "1", 2), fill("10:03:00", "1", 2, more="|43=Y"))
    assert (told(reading, "row_id", "filled_before"), reading.unread) == (
        ["open exec 501/1 0", "open exec 501/1 1"],
        [],
    )


def test_two_accounts_may_have_the_same_order_id_and_exec_id():
    other = fill("10:02:00", "e1", 1).replace("1=5001|11=a", "1=5002|11=b")
    reading = reading_of(fill("10:01:00", "e1", 1), other, fill("10:03:00", "e2", 2))
    assert (told(reading, "login"), reading.unread) == (["open 5001", "open 5002", "open 5001"], [])


def test_a_venue_may_write_the_account_otherwise_than_the_client():
    reading = reading_of(ASKED.replace("5001", "bob"), fill("10:01:00", "e1", 1), fill("10:02:00", "e2", 2))
    assert (told(reading, "login"), reading.unread) == (["request bob", "open bob", "open bob"], [])


@pytest.mark.parametrize("status", ["150=I|17=0", "20=3|150=1|17=0"])
def test_a_status_report_is_no_fill(status):
    reading = reading_of(ASKED, fill("10:01:00", "e1", 1), report("10:02:00", f"{status}|32=100000|14=100000|31=1.1"))
    assert (reading.figures["fills"], reading.unread) == (1, [])


def test_an_order_begun_in_an_earlier_file_raises_no_doubt():
    reading = reading_of(fill("10:02:00", "e2", 2), fill("10:03:00", "e3", 3), fill("10:04:00", "e1", 1, more="|97=Y"))
    assert (told(reading, "volume"), reading.unread) == (["open 1"] * 3, [])


FIRST = fill("10:01:00", "e1", 1)
BUST = report("10:02:00", "150=H|17=b|19=e1|14=0")


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([FIRST, fill("10:02:00", "e2", 4, lots=3)], "the fills come to 400,000, but the order is for 300,000"),
        (
            [fill("10:02:00", "e2", 4, "1.1|38=400000", lots=4)],
            "the fills come to 400,000, but the order is for 300,000",
        ),
        ([report("10:01:00", f"150=F|17={name}|32=200000|31=1.1") for name in "xy"], "the fills come to 400,000"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|32=400000|14=400000|31=1.1")], "the fills come to 400,000"),
        ([FIRST, fill("10:03:00", "e3", 3)], "CumQty goes from 100,000 to 200,000"),
        ([FIRST, report("10:03:00", "150=4|14=200000")], "CumQty goes from 100,000 to 200,000"),
        ([report("10:00:01", "150=0|14=0"), report("10:03:00", "150=I|14=300000")], "CumQty goes from 0 to 300,000"),
        ([FIRST, fill("10:02:00", "e1", 1, "1.2", "|43=Y")], "differs from an earlier one"),
        ([FIRST, fill("10:02:00", "e1", 2, "1.1", "|97=Y", lots=2)], "differs from an earlier one"),
        ([FIRST, fill("10:02:00", "e2", 1)], "adds nothing to CumQty"),
        ([FIRST, fill("10:02:00", "e2", 1, "1.2")], "takes CumQty from 100,000 to 100,000"),
        ([fill("10:02:00", "e1", 1, more="|97=Y")], "does not tell the time"),
        ([fill("10:02:00", "e1", 1, more="|43=Y|122=20240305-10:02:00.000")], "does not tell the time"),
        ([report("10:02:00", "150=F|97=Y|32=100000|31=1.1")], "nothing tells which fill"),
        ([FIRST, report("10:02:00", "150=H|17=b|19=e1|14=50000")], "leaves 0 filled, but CumQty is 50,000"),
        ([FIRST, BUST, report("10:03:00", "150=G|17=c|19=e1|32=100000|31=1.2")], "a fill that was busted"),
        ([FIRST, BUST, fill("10:03:00", "e1", 1)], "a busted fill is reported anew"),
        ([FIRST, fill("10:02:00", "e1", 2), BUST], "fits several fills"),
        ([FIRST, report("10:02:00", "150=G|17=c|32=100000|31=1.2")], "does not say which"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|6=1.2")], "no quantity or price"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|32=0|14=0|31=1.2")], "no quantity or price"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|32=100000|31=0")], "price is 0"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|32=100000|31=-1")], "cannot be negative"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|32=100000|31=1.1|54=2")], "account, symbol or side"),
        ([FIRST, report("10:02:00", "150=G|17=c|19=e1|32=100000|31=1.1|1=5002")], "account, symbol or side"),
        ([report("10:02:00", "150=F|17=e|32=-100000|31=1.1")], "quantity is negative"),
        ([report("10:02:00", "150=F|17=e|32=100000|31=1.1|721=P7|77=C")], "position, P7, is not in the file"),
    ],
)
def test_what_does_not_add_up_is_kept_for_an_officer(messages, cause):
    reading = reading_of(ASKED, *messages)
    (found,) = causes(reading)
    assert cause in found
    assert (found.endswith("#501"), reading.unread[0].login) == (True, "5001")


def test_a_renumbered_order_is_doubted_only_if_a_later_file_must_tell_its_end():
    renumbered = [ASKED, report("10:00:01", "150=0"), report("10:00:02", "150=5|17=r|41=a|37=502|11=b")]
    assert causes(reading_of(*renumbered)) == ["the order still waits as #502 when the file ends, #501"]
    for end in (report("10:01:00", "150=4|37=502|11=b"), fill("10:01:00", "e", 3, more="|37=502|11=b", lots=3)):
        assert reading_of(*renumbered, end).unread == []


def test_a_bust_or_a_larger_replacement_clears_an_overfill():
    over = fill("10:02:00", "e2", 4, lots=3)
    assert reading_of(ASKED, FIRST, over, report("10:03:00", "150=H|17=b|19=e2|14=100000")).unread == []
    raised = report("10:01:30", "150=5|17=r|14=100000|38=400000")
    assert reading_of(ASKED, FIRST, raised, over.replace("38=300000", "38=400000")).unread == []


def test_a_doubt_on_a_closing_fill_names_the_position_and_shows_in_the_preview():
    reading = reading_of(
        fill("10:01:00", "e1", 3, more="|721=P", lots=3),
        report("10:02:00", "150=F|17=e2|32=200000|14=200000|31=1.2|721=P", "37=7|1=5001|55=EUR/USD|54=2|38=100000"),
    )
    assert causes(reading) == ["the fills come to 200,000, but the order is for 100,000, #7, #501"]
    assert reading.doubts[0].startswith("Line 2 is kept for an officer to read: the fills come to 200,000")


def test_a_position_that_was_busted_and_opened_again_is_closed_under_its_new_ticket():
    deal = "150=F|17=e|32=100000|14=100000|31=1.1|721=P|1=5001|55=EUR/USD"
    reading = reading_of(
        *(fill("10:01:00", "e1", 1, more="|721=P"), BUST),
        *(report("10:03:00", deal, "37=502|54=1"), report("10:04:00", deal, "37=503|54=2")),
    )
    assert told(reading, "ticket")[2:] == ["open 502", "close 502"]


def test_an_acceptance_takes_the_terms_that_it_leaves_out_from_the_request():
    reading = reading_of(
        f"10:00:00.000 CLIENT D|{ORDER}|40=2|44=1.085|59=1",
        report("10:00:01", "150=0|14=0"),
        "10:01:00.000 CLIENT G|11=b|41=a|37=501|38=200000|40=2|44=1.086",
        report("10:01:01", "150=5|17=r", "37=501|11=b|41=a"),
    )
    assert told(reading, "order_type", "volume", "price", "expiry")[1::2] == [
        *("place limit 3 1.085 gtc", "modify limit 2 1.086")
    ]


@pytest.mark.parametrize("seed", range(40))
def test_lost_and_resent_fills_come_to_what_the_venue_filled(seed):
    chance, total, sent, resends, filled = random.Random(seed), 0, [], [], {}
    for minute in range(10, 22):
        lots, price = chance.randint(1, 3), f"1.{chance.randint(1, 2)}"
        total += lots
        filled[f"exec 501/e{minute}"] = (minute, lots, Decimal(price))
        is_lost = chance.random() < 0.4
        sent += [] if is_lost else [fill(f"10:{minute}:00", f"e{minute}", total, price, lots=lots)]
        again = fill(f"10:{minute}:30", f"e{minute}", total, price, f"|97=Y|60=20240305-10:{minute}:00.000", lots)
        resends += [again] * chance.randint(is_lost, 2)
        chance.shuffle(resends)
        while resends and (minute == 21 or chance.random() < 0.3):
            sent.append(f"10:{minute}:30{resends.pop()[8:]}")
    reading = read(fix("\n".join([ASKED, *sent]).replace("38=300000", f"38={total}00000")))
    fills = [(each.row_id, (each.time.minute, each.volume, each.price)) for each in reading.events[1:]]
    assert (sorted(fills), reading.unread) == (sorted(filled.items()), [])
