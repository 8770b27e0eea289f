from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from disputes.inbox.reading import envelope, hints
from disputes.inbox.reading.automatic import Nature
from disputes.inbox.reading.message import is_same_address, read
from disputes.inbox.reading.quoting import without_quotes
from tests.disputes.inbox.made_up import mail, report

RUSSIAN = "Здравствуйте, мой ордер закрыт по неверной цене. Прошу вернуть деньги на мой счёт."


@pytest.mark.parametrize(
    ("text", "codec", "named"),
    [
        (RUSSIAN, "koi8-r", "koi8-r"),
        (RUSSIAN, "cp1251", "windows-1251"),
        (RUSSIAN, "cp1251", "unknown-8bit"),
        ("Perdí 50 €, señor", "cp1252", "iso-8859-1"),
        ("Perdí 50 €, señor", "cp1252", "utf-8"),
        ("Perdí 50 €, señor", "utf-8", "iso-8859-1"),
        ("Perdí 50 €, señor", "utf-8", "us-ascii"),
        ("Perdí 50 €, señor", "utf-8", "base64"),
        ("Perdí 50 €, señor", "utf-16", "utf-16"),
        ("朱镕的止损单", "gbk", "gb2312"),
        ("注文が違います", "iso2022_jp", "ISO-2022-JP"),
        ("주문이 틀렸습니다", "cp949", "ks_c_5601-1987"),
    ],
)
def test_text_is_read_in_any_character_set_even_a_misnamed_one(text, codec, named):
    assert read(f"Content-Type: text/plain; charset={named}\n\n".encode() + text.encode(codec)).text == text


def test_headers_and_file_names_are_read_encoded_or_raw():
    raw = (
        "From: Lucía <lucia@example.com>\nSubject: =?utf-8?q?Reclamaci=C3?=\n =?utf-8?q?=B3n?= número =?x?b?!?=1\n"
        "Content-Type: multipart/mixed; boundary=b\n\n--b\nContent-Type: image/png\nContent-ID: <logo>\n\nlogo\n"
        '--b\nContent-Type: text/plain; name="año\u202e.log"\n\nlog\n'
        "--b\nContent-Disposition: attachment; filename*=utf-8''%D1%8F.pdf\n\npdf\n"
        "--b\nContent-Type: message/rfc822\n\nSubject: Inner\n\nInside.\n--b--\n"
    )
    reading = read(raw.encode())
    assert (reading.sender_name, reading.subject, reading.text) == ("Lucía", "Reclamación número 1", "")
    assert [each.name for each in reading.files] == ["año.log", "я.pdf", "attachment-3.eml", "attachment-4.png"]
    assert reading.files[2].content == b"Subject: Inner\n\nInside."


@pytest.mark.parametrize(
    ("written", "sender"),
    [
        ("Example, Alex <alex@example.com>", "alex@example.com"),
        ("alex@example.com <alex@example.com>", "alex@example.com"),
        ('"alex@example.com" <other@example.org>', "other@example.org"),
        ("=?utf-8?q?=3Calex=40example=2Ecom=3E?= <other@example.org>", "other@example.org"),
        ("alex@example.com <other@example.org>", ""),
        ("alex@example.com, other@example.org", ""),
        ("alex@example.com\nFrom: other@example.org", ""),
        ("", ""),
    ],
)
def test_a_name_cannot_pass_for_the_address(written, sender):
    assert read(f"From: {written}\n\nHello.".encode()).sender == sender


def test_addresses_match_in_any_case_and_no_further():
    assert is_same_address("KIM@Example.com", "kim@example.COM")
    assert not is_same_address("\u212aim@example.com", "kim@example.com")
    assert not is_same_address("", "")


@pytest.mark.parametrize(
    ("results", "failed"),
    [
        ("mx.example; spf=pass; dkim=pass; dmarc=pass", []),
        ("mx.example; spf=none; arc=pass (i=1 spf=fail)", []),
        ("mx.example;\n dkim=FAIL (bad);spf=softfail", ["DKIM", "SPF"]),
        ("mx.example; dmarc=fail\nAuthentication-Results: mx.example; dmarc=pass", ["DMARC"]),
    ],
)
def test_failed_checks(results, failed):
    assert read(f"Authentication-Results: {results}\n\nHello.".encode()).failed_checks == failed


def test_html_becomes_text_however_deep_and_without_its_scripts():
    html = "<style>p{}</style><p>One&nbsp;&amp; <b>two</b><br>three</p><script>x()</script>" + "<div>" * 400 + "deep"
    assert read(mail(html=html + "</html>after")).text == "One & two\nthree\n\ndeepafter"


def test_a_stub_gives_way_to_the_html_and_flowed_lines_are_joined():
    both = "Content-Type: multipart/alternative; boundary=b\n\n--b\n\n{}\n--b\nContent-Type: text/html\n\n{}\n--b--\n"
    assert read(both.format("This mail needs HTML.", "<p>My stop was hit.").encode()).text == "My stop was hit."
    assert read(b"Content-Type: text/plain; format=flowed\n\nOne \ntwo\n> a \n> b").text == "One two\n> a b"


@pytest.mark.parametrize(
    "raw",
    [
        b"From: a@example.com\nA broken line\nAuthentication-Results: mx; spf=fail\n\nHello.",
        b"Content-Transfer-Encoding: base64\n\nSGVsb",
        b"Content-Type: multipart/mixed\n\nHello.",
        b"Content-Type: application/pkcs7-mime\n\nHello.",
    ],
)
def test_a_mail_that_cannot_be_read_whole_says_so(raw):
    assert read(raw).flaw


def test_parameters_without_end_are_not_all_parsed():
    assert read(b"Content-Type: text/plain" + b"; a=b" * 50 + b"; name=late.txt\n\nHello.").text == "Hello."


SERVER = "From: MAILER-DAEMON@mail.example\nSubject: {}\n\n{}\n\nMessage-ID: <ours@desk.example>\nSubject: A delay\n"


@pytest.mark.parametrize(
    ("raw", "nature"),
    [
        (report("<ours@desk.example>", "a@example.com", references="<older@desk.example>"), Nature.BOUNCE),
        (report("<ours@desk.example>", "a@example.com", action="delayed"), Nature.PROGRESS_REPORT),
        (report("<ours@desk.example>", "a@example.com", action="relayed"), Nature.PROGRESS_REPORT),
        (SERVER.format("failure notice", "No mailbox. I have given up.").encode(), Nature.BOUNCE),
        (SERVER.format("Mail delivery failed", "550 5.1.1 unknown").encode(), Nature.BOUNCE),
        (SERVER.format("Warning: delayed 24 hours", "It could not be delivered yet.").encode(), Nature.PROGRESS_REPORT),
        (SERVER.format("Notice", "Something happened.").encode(), Nature.UNCLEAR_REPORT),
        (mail(auto_submitted="Auto-Replied (vacation)"), Nature.AUTOMATIC_REPLY),
        (mail(x_autoreply="yes"), Nature.AUTOMATIC_REPLY),
        (mail(subject="Réponse automatique : votre lettre"), Nature.AUTOMATIC_REPLY),
        (mail(auto_submitted="auto-generated"), Nature.GENERATED),
        (mail(auto_submitted="no", subject="Out of office when my stop was hit"), Nature.WRITTEN),
        (mail("Your letter was not delivered.", subject="Undeliverable: why?"), Nature.WRITTEN),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_machines_are_told_from_people(raw, nature):
    reading = read(raw)
    assert (reading.nature, reading.returned_ids) == (nature, ["ours@desk.example"] if nature.is_report else [])


def test_a_mail_is_the_same_by_any_route_and_not_by_its_id_alone():
    raw = mail("Yes.", message_id="<1@client.example>")
    piped = b"From alex@example.com Tue Mar  5 10:00:00 2024\nReceived: by mx\n" + raw.replace(b"\n", b"\r\n")
    assert envelope.fingerprint(raw) == envelope.fingerprint(piped)
    assert envelope.fingerprint(raw) != envelope.fingerprint(mail("No.", message_id="<1@client.example>"))
    assert envelope.fingerprint(b"No headers") != envelope.fingerprint(b"None here")


def test_only_the_last_servers_stamp_counts():
    stamps = b"Received: by mx;\n Tue, 5 Mar 2024 12:00:00 +0200 (EET)\nReceived: by me; 1 Mar 2024 09:00:00 +0000\n"
    assert envelope.stamped_at(stamps + b"\nHello.") == datetime(2024, 3, 5, 10, tzinfo=UTC)
    assert envelope.stamped_at(b"Date: Tue, 5 Mar 2024 12:00:00 +0200\n\n" + stamps) is None


@settings(max_examples=150)
@given(
    st.sampled_from(
        [mail(html="<p>é</p>", files=[("é.txt", b"x")], message_id="<1@a>"), report("<a@b>", "a@b.example")]
    ),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 9), st.binary(max_size=6)), max_size=6),
)
def test_a_damaged_mail_still_gives_text_that_can_be_stored(raw, damage):
    for place, length, noise in damage:
        raw = raw[:place] + noise + raw[place + length :]
    reading = read(raw)
    said = [reading.sender, reading.subject, without_quotes(reading.text), *(each.name for each in reading.files)]
    assert b"\x00" not in "".join(said).encode()


@pytest.mark.parametrize(
    ("text", "day", "clock"),
    [
        ("closed 2024.03.05 14:30:07 at 1.08100", date(2024, 3, 5), time(14, 30, 7)),
        ("el 5 de marzo a las 9:05", date(2024, 3, 5), time(9, 5)),
        ("le 1er mars 2024 à 10h05", date(2024, 3, 1), time(10, 5)),
        ("on December 28th at 2:30 pm", date(2023, 12, 28), time(14, 30)),
        ("I joined on 2020-01-09, long ago. Yesterday at 10:05", date(2024, 3, 5), time(10, 5)),
        ("on 02/03/2024 at 10:05", None, time(10, 5)),
        ("with leverage 1:500, on 2024-02-31", None, None),
    ],
)
def test_times_in_a_clients_words(text, day, clock):
    assert hints.when(text, written_on=date(2024, 3, 6), is_day_first=False)[:2] == (day, clock)


@pytest.mark.parametrize(
    ("text", "claimed"),
    [
        ("I deposited $5,000. I lost 900 USD, so refund $744.50.", "744.50"),
        ("Devuélvanme 1.240,00 USD", "1240"),
        ("J’ai perdu 1 240 dollars", "1240"),
        ("Refund 744 EUR", None),
        ("Refund $10 or $20", None),
        ("I lost at 1.08100 USD on EURUSD 48101", None),
    ],
)
def test_the_sum_claimed(text, claimed):
    assert hints.sum_claimed(text, "USD") == (claimed and Decimal(claimed))


def test_prices_and_dates_are_no_tickets():
    text = "Tickets 48101, 48102 and #48103 at 1.08100 and 2116.00 on 2024-03-05, account 7001."
    assert hints.numbers(text) == ["48101", "48102", "48103", "7001"]
    assert hints.named_tickets(text) == ["48101", "48102", "48103"]
