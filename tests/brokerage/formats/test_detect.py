"""The formats that are not text, and what becomes of every format when it is cut or damaged."""

import gzip
import io
import lzma
import random
import struct
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import parquet

from brokerage.formats import limits, writing
from brokerage.formats.detect import read_path
from brokerage.formats.points import columns_of
from brokerage.formats.preview import preview
from brokerage.formats.quotes import text
from brokerage.formats.reading import ReadOptions
from brokerage.formats.writing import write_quotes
from brokerage.market.errors import InputError
from brokerage.market.quotes import Bars, Depth, Ticks
from brokerage.market.zones import MINUTE_US, parse_zone

MOMENT = datetime(2024, 3, 15, 14, 30, 0, 120_000, UTC)
TICK = ("2024-03-15T14:30:00.120Z", 110001, 110013)
CSV = b"time,bid,ask\n2024-03-15 14:30:00.120,1.10001,1.10013\n"
BI5_OPTIONS = {"name": "14h_ticks.bi5", "digits": 5, "day": date(2024, 3, 15)}
TIMES, PRICES = np.array([10**15, 10**15, 10**15 + 7]), np.array([110001, 99, 110003])
SERIES = [
    Ticks(TIMES, PRICES, PRICES + 2, 5),
    Bars(TIMES, PRICES * 3, PRICES, PRICES + 9, PRICES - 9, PRICES + 1, 5),
    Depth(TIMES, np.array([True, False, True]), PRICES, PRICES * 0, PRICES * 10**6, 5),
]


def hst(version):
    header = struct.pack("<i64s12sii60x", version, b"made up", b"EURUSD.\0junk", 5, 5)
    if version == 400:
        return header + struct.pack("<i5d", 1710513000, 1.2, 1.1, 1.400000004, 1.3, 7)
    return header + struct.pack("<q4dqiq", 1710513000, 1.2, 1.400000004, 1.1, 1.3, 7, 0, 0)


def bi5():
    return lzma.compress(struct.pack(">3I2f", 1_800_120, 110013, 110001, 1, 1), lzma.FORMAT_ALONE, preset=0)


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def in_parquet(**columns):
    data = io.BytesIO()
    parquet.write_table(pa.table(columns), data)
    return data.getvalue()


def workbook(far_cell=None, **sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "dd/mm/yy hh:mm", "remove_timezone": True}) as book:
        book.set_properties({"created": MOMENT})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 2, 1, row)
            if far_cell:
                sheet.write(far_cell, 1)
    return data.getvalue()


@pytest.mark.parametrize("version", [400, 401])
def test_a_history_file_gives_the_symbol_period_and_digits_of_its_header(version, readings_of):
    [batch] = next(readings_of(hst(version), zone=parse_zone("UTC+2"))).items
    assert (batch.symbol, batch.quotes.digits) == ("EURUSD.", 5)
    start = (1710513000 - 7200) * 10**6
    columns = [column[0] for column in columns_of(batch.quotes).values()]
    assert columns == [start, 5 * MINUTE_US, 120000, 140000, 110000, 130000]


def test_a_bi5_file_takes_its_hour_from_its_name_and_asks_for_the_rest(ticks_of):
    assert ticks_of(bi5(), **BI5_OPTIONS, platform_zone=parse_zone("NY+7")) == [TICK]
    for missing, cause in (({"digits": None}, "--digits"), ({"day": None}, "--date"), ({"name": "x"}, "10h_ticks")):
        with pytest.raises(InputError, match=cause):
            ticks_of(bi5(), **BI5_OPTIONS | missing)


def test_dukascopys_folders_count_months_from_zero(ticks_of):
    archive = zipped(**{"EURUSD/2024/02/15/14h_ticks.bi5": bi5(), "EURUSD/2024/02/15/15h_ticks.bi5": b""})
    assert ticks_of(archive, digits=5) == [TICK]


@pytest.mark.parametrize(
    "time",
    [
        pa.array([MOMENT], pa.timestamp("ns", "Asia/Tokyo")),
        pa.array([MOMENT], pa.timestamp("ms")),
        ["2024-03-15 14:30:00.120"],
        [1710513000120],
    ],
)
def test_parquet_is_read_whatever_the_types_of_its_columns(time, ticks_of):
    assert ticks_of(in_parquet(Timestamp=time, Bid=pa.array([1.10001], "float32"), Ask=[Decimal("1.10013")])) == [TICK]


@pytest.mark.parametrize("quotes", SERIES, ids=lambda quotes: type(quotes).__name__)
def test_written_quotes_are_read_back_exactly(quotes, readings_of):
    [batch] = next(readings_of(write_quotes(quotes), zone=parse_zone("NY+7"))).items
    assert (type(batch.quotes), batch.quotes.digits) == (type(quotes), 5)
    assert all(np.array_equal(getattr(batch.quotes, name), column) for name, column in columns_of(quotes).items())


def test_no_quotes_can_be_written_and_read(ticks_of):
    assert ticks_of(write_quotes(Ticks.empty(5))) == []


def test_quotes_written_by_a_later_version_ask_for_an_upgrade(ticks_of, monkeypatch):
    monkeypatch.setattr(writing, "FORMAT_VERSION", 2)
    with pytest.raises(InputError, match="upgrade Tickcourt"):
        ticks_of(write_quotes(SERIES[0]))


def test_each_sheet_of_a_workbook_is_a_table(readings_of):
    content = workbook(
        Ticks=[["time", "bid", "ask"], [MOMENT, 1.10001, 1.10013]],
        Apart=[["date", "time", "bid", "ask"], ["15.03.2024", MOMENT.time(), 1.10001, 1.10013]],
        Accounts=[["Login", "Name", "Leverage"], [5000123456, "Made Up", 100]],
    )
    ticks, apart, accounts = readings_of(content, "book.xlsx")
    row = {"time": TICK[0], "bid": "1.10001", "ask": "1.10013"}
    assert preview(ticks)["first_rows"] == preview(apart)["first_rows"] == [row]
    [record] = accounts.items
    assert (accounts.name, record.line, record.cells["login"]) == ("book.xlsx [Accounts]", 4, "5000123456")


def test_a_sheet_too_wide_and_long_to_hold_is_refused(ticks_of):
    with pytest.raises(InputError, match="cells, which is the limit"):
        ticks_of(workbook(far_cell="XFD1048576", Ticks=[["time"]]))


def test_archives_and_folders_are_opened_down_to_their_files(tmp_path):
    (folder := tmp_path / "day").mkdir()
    (folder / ".DS_Store").write_bytes(b"\0\1")
    (folder / "a.csv.gz").write_bytes(gzip.compress(CSV))
    (folder / "b.zip").write_bytes(zipped(inner=zipped(ticks=gzip.compress(CSV)), notes=b"Dear all"))
    first, second = map(preview, list(read_path(folder, ReadOptions(zone=UTC))))
    assert [(one["name"], one["rows"]) for one in (first, second)] == [("day/a.csv", 1), ("day/b.zip/inner/ticks", 1)]
    assert second["doubts"] == ["These files are in no known format, and were not read: day/b.zip/notes."]


def test_archives_past_the_limits_are_refused(ticks_of, monkeypatch):
    monkeypatch.setattr(limits, "PACKING_RATIO_FROM_BYTES", limits.MIB)
    monkeypatch.setattr(limits, "MEMBERS", 4)
    swollen = CSV + b"\n" * 2 * limits.MIB
    for content, cause in (
        (zipped(a=zipped(b=zipped(c=zipped(d=CSV)))), "nested more than 3 deep"),
        (zipped(**dict.fromkeys("abcde", CSV)), "over 4 files"),
        (zipped(a=swollen), "over 250 times its size"),
        (gzip.compress(swollen) + gzip.compress(b"\n"), "over 250 times its size"),
    ):
        with pytest.raises(InputError, match=cause):
            ticks_of(content)


def damaged(data, chance):
    start = chance.randrange(len(data))
    end = start + chance.choice([1, 1, 2, 8, 40])
    patch = chance.choice([b"", bytes(end - start), chance.randbytes(end - start), *(bytes([c]) for c in b'",\r\n9-')])
    return data[:start] if chance.random() < 0.25 else data[:start] + patch + data[end:]


SOUND_FILES = {
    "ticks": lambda: CSV + CSV[13:] * 4,
    "utf-16": lambda: "<DATE>\t<TIME>\t<BID>\t<ASK>\n2024.03.15\t14:30:00\t1.1\t1.2\n".encode("utf-16"),
    "truefx": lambda: b"EUR/USD,20240315 14:30:00.120,1.10001,1.10013\n" * 3,
    "gain": lambda: b"71,EUR/USD,2024-03-15 10:30:00,1.100010,1.100130,D\n" * 3,
    "bars": lambda: b"2024.03.15,14:30,1.2,1.4,1.1,1.3,7\n2024.03.15,14:31,1.2,1.4,1.1,1.3,7\n",
    "depth": lambda: b"time,side,price,min_size,max_size\n" + b"15/03/2024 14:30,bid,1.1,0,5\n" * 3,
    "accounts": lambda: b"login,name,leverage,balance,as of\n1,Made Up,1:30,10.5,2024-03-15 14:30\n",
    "incidents": lambda: b"kind;start;end\nnews;15.03.2024 14:30;15.03.2024\n",
    "hst 400": lambda: hst(400),
    "hst 401": lambda: hst(401),
    "bi5": bi5,
    "parquet": lambda: in_parquet(time=[MOMENT], bid=[1.1], ask=["1.2"], symbol=["EURUSD"]),
    "written": lambda: write_quotes(SERIES[2]),
    "xlsx": lambda: workbook(Ticks=[["time", "bid", "ask"], [MOMENT, 1.1, 1.2]]),
    "zip": lambda: zipped(a=CSV, b=zipped(c=CSV)),
    "gzip": lambda: gzip.compress(CSV, mtime=0),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SOUND_FILES)
def test_a_cut_or_damaged_file_is_read_or_refused_by_name(name, readings_of, monkeypatch):
    def read(data):
        return [preview(reading) for reading in readings_of(data, **BI5_OPTIONS, zone=parse_zone("NY+7"))]

    sound, chance, refusals = SOUND_FILES[name](), random.Random(name), 0
    assert all(summary["rows"] for summary in read(sound))
    for turn in range(60):
        monkeypatch.setattr(text, "COLUMNS_FROM_BYTES", turn % 2 * 10**9)
        try:
            read(damaged(sound, chance))
        except InputError as error:
            refusals += 1
            assert error.file.startswith("14h_ticks.bi5")
    assert refusals
