from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone
from tests.brokerage.formats.logs.made_up import FILES, MT4_SERVER, MT4_TERMINAL, MT5_SERVER, page, read, told

ROWS = [line.split("\t")[3:] for line in MT5_SERVER.splitlines()]
EXPORTS = {
    "copy": "\n".join(f"2024.03.05 {time}\t{ip}\t{text}" for time, ip, text in ROWS),
    "spaces": "\n".join(f"2024.03.05 {time} {ip} {text}" for time, ip, text in ROWS),
    "newest first": "\n".join(f"2024.03.05 {time}\t{ip}\t{text}" for time, ip, text in reversed(ROWS)),
    "commas": "Time,IP,Message\n" + "\n".join(f'2024.03.05 {time},{ip},"{text}"' for time, ip, text in ROWS),
    "bare commas": "\n".join(f"2024.03.05 {time},{ip},{text}" for time, ip, text in ROWS),
    "semicolons": "Time;IP;Message\n" + "\n".join(f"05.03.2024 {time};{ip};{text};" for time, ip, text in ROWS),
    "html": page("Time|IP|Message\n" + "\n".join(f"2024.03.05 {time}|{ip}|{text}" for time, ip, text in ROWS)),
}


def server(*messages, **options):
    """One line a second; a message that starts with a plus shares the second before."""
    lines, second = [], 0
    for message in messages:
        second += not message.startswith("+")
        lines.append(f"1\t10:{second // 60:02}:{second % 60:02}.000\t192.0.2.1\t'5001': {message.lstrip('+')}\n")
    return read("".join(lines), **options)


@pytest.mark.parametrize("journal", ["mt4_server_journal", "mt5_server_journal"])
def test_a_server_journal_gives_each_execution_once_under_its_position(journal):
    reading = read(FILES[journal])
    assert told(reading, "ticket", "price", "stop_loss", "reason") == [
        *("request 1.09950", "open 101 1.10010 1.09950", "trigger 101 stop_loss", "close 101 1.09930 stop_loss")
    ]
    assert (reading.kind, reading.shows_money, reading.figures) == ("server_log", False, {"fills": 2, "refusals": 0})


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_events_of_the_file_on_disk(export):
    reading = read(EXPORTS[export], "export.txt")
    assert (reading.kind, reading.events, reading.unread) == ("server_log", read(MT5_SERVER).events, [])


def test_a_copy_of_the_terminal_tab_is_never_taken_for_the_servers():
    copied = "\n".join(f"2024.03.05 {line[2:]}" for line in MT4_TERMINAL.splitlines())
    assert read(copied).kind == "terminal_log"


def test_the_period_takes_in_lines_that_give_no_event():
    assert read(MT4_SERVER).first_time == datetime(2024, 3, 5, 10, 0, 1, tzinfo=UTC)


def test_the_date_comes_from_the_name_or_is_asked_for():
    assert read(MT4_SERVER, "a.txt", day=date(2024, 3, 5)).events == read(MT4_SERVER).events
    with pytest.raises(InputError, match="--date"):
        read(MT4_SERVER, "a.txt")


def test_a_terminal_is_read_on_the_clock_that_it_names():
    assert read(MT4_TERMINAL.replace("GMT+0", "GMT+9")).events[0].time.hour == 1


def test_the_repeated_hour_follows_the_order_of_the_lines():
    text = "".join(
        f"1\t03:30:{second}.000\t192.0.2.1\t'1': cancel order #1 buy stop 1 X at 1\n" for second in (10, 50, 20)
    )
    reading = read(text, "20241027.log", zone=parse_zone("Europe/Athens"))
    assert [f"{event.time:%H:%M:%S}" for event in reading.events] == ["00:30:10", "00:30:50", "01:30:20"]


def test_a_fill_closes_the_position_that_its_request_named():
    reading = server(
        "market sell 0.4 EURUSD, close #7 buy 1 EURUSD 1.1 (1.2 / 1.3)",
        "deal performed [#1 sell 0.1 EURUSD at 1.2]",
        "+deal performed [#2 sell 0.3 EURUSD at 1.2]",
        "+order performed sell 0.4 at 1.2 [#8 sell 0.4 EURUSD at market], time 1.00 ms",
    )
    assert told(reading, "action", "ticket", "volume", "reason") == ["request close 7 0.4", "close 7 0.4 client"]


def test_a_lost_request_does_not_claim_a_later_fill():
    reading = server(
        "market sell 1 EURUSD, close #7 buy 1 EURUSD 1.1 (1.2 / 1.3)",
        *["ping"] * 30,
        "market sell 1 EURUSD (1.2 / 1.3)",
        "order performed sell 1 at 1.2 [#8 sell 1 EURUSD at market], time 1.00 ms",
    )
    assert told(reading, "ticket")[-1] == "open 8"


def test_an_unexplained_fill_against_a_position_is_also_reported():
    reading = read("".join(line for line in MT5_SERVER.splitlines(True) if "activate" not in line))
    assert told(reading, "ticket")[-1] == "open 102"
    assert [line.line for line in reading.unread] == [4]


def test_what_a_close_by_leaves_is_no_new_fill():
    reading = server(
        "close order #7 (sell 0.30 EURUSD at 1.20000) by #8 (buy 1.00 at 1.10000)",
        "+order #9, buy 0.70 EURUSD at 1.10000",
        "+close order #7 by #8 at 1.10000 completed",
    )
    assert told(reading, "ticket", "volume", "continues")[1:] == ["close 7 0.30", "close 8 0.30", "open 9 0.70 8"]
    assert reading.figures["fills"] == 2


@pytest.mark.parametrize(
    ("message", "event"),
    [
        ("not enough money [market buy 9 EURUSD]", "reject open no_money"),
        ("market buy 9.00 EURUSD sl: 0.00000 tp: 0.00000 [no money]", "reject open no_money"),
        ("requote 1.1 / 1.2 (instant buy 1 EURUSD at 1.3)[slippage]", "reject open requote"),
        ("reject (Off quotes) for '6' (market sell 1 X, close #7 buy 1 X 1.1)", "reject close 7 off_quotes"),
        ("request rejected, rule 'A' (modify #7 buy limit 1 X -> price: 1.2, sl: 0, tp: 0))", "reject modify 7 other"),
    ],
)
def test_a_refusal_names_what_was_refused_and_why(message, event):
    assert told(server(message), "action", "ticket", "reason") == [event]


def test_a_quote_in_square_brackets_is_no_refusal():
    assert told(server("market sell 1 X, close #7 buy 1 X 1.1 [1.2 / 1.3]"), "action") == ["request close"]


def test_a_modified_position_loses_the_level_that_is_not_printed():
    (event,) = server("position modified [#7 buy 1 EURUSD 1.1 tp: 1.3], time 0.40 ms").events
    assert (event.stop_loss, event.take_profit) == (0, Decimal("1.3"))


def test_unknown_wording_is_kept_with_its_time_and_client():
    (line,) = server("frobnicated order #7 for '6002'").unread
    assert (line.login, line.line, line.time.second) == ("6002", 1, 1)


def test_a_last_line_that_may_be_cut_is_doubted():
    assert "cut short" in read(MT4_SERVER[: MT4_SERVER.index("at 1.10010") + 6]).doubts[0]


def test_a_broker_adds_its_own_wording(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(
        '[[server]]\nevent = "close"\nreason = "stop_out"\ntext = "Liquidated #{ticket} at {price}<< by {word}>>"'
    )
    reading = server("liquidated #7 at 1.5 by risk", pattern_files=(path,))
    assert told(reading, "ticket", "price", "reason") == ["close 7 1.5 stop_out"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[server]", "not valid TOML"),
        ("[[servers]]", "unknown table 'servers'"),
        ("version = 9", "upgrade Tickcourt"),
        ('[[server]]\nevent = "shut"\ntext = "a"', "number 1: unknown value 'shut'"),
        ('[[server]]\nevent = "close"\ntext = "#{ticket}"', "needs {price}"),
        ('[[server]]\nevent = "request"\ntext = "a"', "needs an `action`"),
        ('[[server]]\nevent = "ignore"\ntext = "{tiket}"', "unknown placeholder {tiket}"),
        ('[[server]]\nevent = "ignore"\ntext = "{price} {price}"', "same value twice"),
        ('[[server]]\nevent = "ignore"\ntext = "<<a"', "never ends"),
    ],
)
def test_a_bad_pattern_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "own.toml").write_text(text)
    with pytest.raises(InputError) as error:
        server("ping me", pattern_files=(tmp_path / "own.toml",))
    assert cause in str(error.value)
    assert error.value.file.endswith("own.toml")


@pytest.mark.parametrize("quiet_lines", [0, 500])
@pytest.mark.parametrize(
    ("start", "opened"),
    [("Microsoft Windows 7 (x64 based PC), IE 09.00, GMT+10:00", "00:00"), ("Windows 10, UAC, GMT-03:30", "13:30")],
)
def test_a_terminal_states_its_zone_whenever_it_starts(start, opened, quiet_lines):
    before = "0\t09:00:00.000\t'5001': ping failed\n" * quiet_lines
    reading = read(before + FILES["mt4_terminal_journal"].decode().replace("Windows 11 x64, 8 cores, GMT+0", start))
    assert (f"{reading.events[0].time:%H:%M}", reading.unread, reading.doubts) == (opened, [], [])


def test_a_terminal_that_changes_its_zone_is_doubted():
    reading = read(FILES["mt4_terminal_journal"] + b"0\t12:00:00.000\tWindows 11 x64, 8 cores, GMT+2\n")
    assert "and later to" in reading.doubts[0]
