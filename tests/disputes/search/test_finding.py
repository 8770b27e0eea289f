"""All people here are made up."""

import pytest
from hypothesis import HealthCheck, given, settings, strategies

from brokerage.models import Client
from disputes.models import Complaint
from disputes.search.finding import find
from disputes.search.words import fold, joined
from disputes.workflow import intake

NAMES = {
    "Lucía Fernández": ["Lucia", "LUCÍA", "Luci\u0301a", "fernandez lucia", "Fernández, Lucía", "L. Fern", "nandez"],
    "Иван Королёв": ["иван", "КОРОЛЕВ ИВАН"],
    "Jürgen Groß": ["gross", "GROẞ", "jurgen", "Juergen"],
    "Søren Łukasz Đurić": ["soren", "soeren", "lukasz duric"],
    "İpek Yıldız": ["ipek yildiz", "IPEK YILDIZ", "ıpek"],
    "Anne-Marie O’Brien": ["o'brien", "obrien", "O Brien", "anne marie", "annemarie", "O´Brien Anne–Marie", "brien"],
    "Piet de Vries": ["devries", "de-vries"],
    "王小明": ["王小明", "小明", "王", "明", "小明 王"],
    "美玲 陈": ["陈美玲"],
    "김민준": ["민준"],
    "Οδυσσέας Παππάς": ["ΟΔΥΣΣΕΑΣ"],
    "أَحْمَد": ["احمد"],
    "राहुल शर्मा": ["शर्मा"],
}


@pytest.fixture(autouse=True)
def _references_that_spell_nothing(monkeypatch):
    letters = iter("23456789BCDFGHJKMNPQ")
    monkeypatch.setattr(intake, "_new_reference", lambda _: f"TC-2026-ZQ7XK{next(letters) * 2}")


def test_a_name_is_found_however_it_is_typed(lodge, search):
    lodged = {name: lodge(name) for name in NAMES}
    assert [(text, name) for name, typed in NAMES.items() for text in typed if search(text) != [lodged[name]]] == []
    assert search("lucia gross") == search("王明") == []


def test_a_reference_is_found_whole_in_part_or_in_a_subject(lodge, search):
    ours, other = lodge(), lodge()
    typed = [
        *("Re: Fwd: [TC-2026-ZQ7XK22] Your complaint", "回复：TC-2026-ZQ7XK22的投诉", "_tc–2026–zq7xk22_"),
        *("tc 2026 zq7 xk22", "TC2026ZQ7XK22", "ＴＣ-２０２６-ZQ7XK22", "TC-2026-\u200bZQ7XK22.pdf"),
        *("7xk2", "2026-zq7xk2", "TC-2026-ZQ7XK2", "tc 2026 zq7xk2", "word " * 2_000 + "TC-2026-ZQ7XK22"),
    ]
    assert [text for text in typed if search(text) != [ours]] == []
    assert search("TC-") == search("TC-2026") == search("TC-2026-ZQ7XK22, TC-2026-ZQ7XK33") == [other, ours]
    assert search("Re: TC-2026-ZQ7XK99") == search("TC-2025-ZQ7XK22") == []


def test_a_ticket_login_or_address_is_found_whole(lodge, search):
    ours = lodge(tickets=["48101", "48102"], login="DEMO-77", email="Ana.Ruiz+fx@example.com")
    lodge(tickets=["481010"], login="DEMO-78", email="ana@example.com")
    typed = [
        *("48101", "#48101", "ticket 48101", "Ticket no. 48101", "ticket#48101", "№48101", "٤٨١٠١", "48101,48102"),
        *("demo-77", "ana.ruiz+fx@EXAMPLE.com", "Mrs Ruiz <ana.ruiz+fx@example.com>", "ana.ruiz"),
    ]
    assert [text for text in typed if search(text) != [ours]] == []
    assert search("4810") == search("ana.ruiz+fx@example.org") == []


def test_an_address_finds_its_owner_and_not_those_whose_names_it_resembles(lodge, search):
    ours = lodge("Ana Ruiz", email="ana@example.com")
    lodge("Ana Sol", email="sol@example.com")
    lodge("Juana Mar", email="juana@example.com")
    assert search("ana@example.com") == [ours]


def test_words_of_the_complaint_must_all_be_there(lodge, search):
    froze = lodge(description="The app FROZE; my stop-loss wasn’t honoured at 1.09500. 100% _sure_.")
    chinese = lodge(description="我的EURUSD止损单被错误执行。")
    for text in ("froze app", "RE: AW: the app froze", "stop loss", "stoploss", "wasn't", "honour", "1.09500", "100%"):
        assert search(text) == [froze], text
    for text in ("止损", "错误执行", "行", "eurusd 止损单"):
        assert search(text) == [chinese], text
    assert search("app crashed") == search("止盈") == []


def test_exact_matches_come_first_though_they_are_older(lodge, search):
    exact = lodge("Mark Berg", tickets=["48101"])
    in_part = lodge("Marko Lindberg", email="48101@example.com")
    mention = lodge(description=f"Like Mark Berg's ticket 48101, in {exact.reference}.")
    assert search("mark berg") == search("48101") == [exact, in_part, mention]
    assert search(exact.reference) == [exact, mention]


def test_a_clients_own_subject_falls_back_on_its_ticket(lodge):
    ours = lodge(tickets=["48101"])
    assert find("Re: URGENT!! refund 48101 now", Complaint.objects.all(), most=9) == ([ours.pk], True)


def test_the_signs_of_query_languages_are_only_text(lodge, search):
    ours = lodge(description="Neither this OR that, NOT near.")
    for text in ("%", "_", "'", '"', "\\", "*", "\x00", ":* | !", "@", "a@b.c", "x" * 50_000, "\ud800", "' OR 1=1 --"):
        assert search(text) == [], text
    assert search('"this" OR\x00NOT NEAR(that*') == [ours]


def test_the_longest_complaint_is_indexed(lodge, search):
    ours = lodge()
    ours.description = "".join(chr(0x20000 + number * 7 % 40_000) for number in range(200_000))
    ours.save()
    assert search(ours.description[100:140]) == [ours]


def test_any_name_finds_itself(lodge, search):
    ours = lodge()

    @settings(max_examples=60, suppress_health_check=list(HealthCheck))
    @given(
        strategies.text(strategies.characters(exclude_categories=["Cs", "Cn"], exclude_characters="\0"), max_size=30)
    )
    def check(name):
        Client(pk=ours.client_id, name=name).save()
        assert search(name) == [ours] or not joined(fold(name))

    check()


def test_a_list_that_is_cut_keeps_the_newest_however_far_back_they_lie(lodge):
    old = [lodge(description="Unhappy, and rare.").pk for _ in range(3)]
    new = [lodge().pk for _ in range(10)]
    assert find("rare", Complaint.objects.all(), most=2).ids == [old[2], old[1]]
    assert find("unhappy", Complaint.objects.all(), most=2).ids == [new[9], new[8]]
