import codecs

import pytest

from brokerage.formats import limits, source
from brokerage.formats.source import Source, decode_text
from brokerage.market.errors import InputError

TEXT = "name,city\nJosé Müller,Besançon\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16") + b"\n",
        TEXT.encode() + b"\0" * 5000,
        TEXT.encode() + b"\x1a",
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=lambda data: str(len(data)),
)
def test_text_is_the_same_however_it_was_saved(data, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 7)
    assert decode_text(data, "file") == TEXT
    assert list(Source.of_bytes(data, "file").lines()) == [(1, "name,city"), (2, "José Müller,Besançon")]


@pytest.mark.parametrize(
    ("text", "code_page"),
    [
        ("name\nИван Петров\n", "cp1251"),
        ("name\n客户的交易账户已经被强制平仓，请查看订单记录\n", "gbk"),
        ("name,未来趋势预测\n" * 20, "gbk"),
    ],
)
def test_a_guessed_code_page_comes_with_a_doubt(text, code_page):
    file = Source.of_bytes(text.encode(code_page), "file")
    assert file.text() == text
    assert "--encoding" in file.doubts[0]


def test_a_stated_or_declared_code_page_is_not_guessed():
    stated = Source.of_bytes("Ωμέγα".encode("cp1253"), "file", encoding="cp1253")
    declared = Source.of_bytes('<meta charset="windows-1253">Ωμέγα'.encode("cp1253"), "file")
    assert (stated.text(), declared.text()[-5:], stated.doubts, declared.doubts) == ("Ωμέγα", "Ωμέγα", [], [])


def test_a_code_page_is_found_when_its_first_letter_comes_late():
    data = b"plain\n" * 20_000 + "Zoë\n".encode("cp1252")
    assert list(Source.of_bytes(data, "file").lines())[-1] == (20_001, "Zoë")


@pytest.mark.parametrize("name", ["klingon", "hex", "idna"])
def test_an_unknown_encoding_is_refused(name):
    with pytest.raises(InputError, match="unknown encoding"):
        Source.of_bytes(b"", "file", encoding=name)


def test_zeros_within_a_line_do_not_join_its_halves():
    assert decode_text(b"time,bid and more\n1.1\0\0005\n", "file").endswith("1.1\ufffd\ufffd5\n")


def test_a_line_past_the_limit_is_refused_with_its_number():
    with pytest.raises(InputError, match="line 2: the line's length is over the limit of 16 MiB"):
        list(Source.of_bytes(b"short\n" + b"x" * (limits.LINE_BYTES + 1), "file").lines())


def test_a_file_past_the_limit_is_refused_unread():
    with pytest.raises(InputError, match="over the limit of 64 GiB"):
        Source("file", lambda: pytest.fail("opened"), size=limits.FILE_BYTES + 1)
