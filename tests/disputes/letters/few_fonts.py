"""Run by test_fonts.py, in a process whose only font is DejaVu Sans."""

from brokerage.models import Client
from disputes.models import Letter, Misprint


def test_boxes_are_foretold_logged_and_shown(scene, as_officer, officer, caplog):
    Client.objects.update(name="王小明", postal_address="ถนน 1")
    scene.spike()
    complaint = scene.lodge(description="Стоп 😤🤬")
    address = complaint.get_admin_url()
    case = as_officer.get(address).text
    assert "boxes in the client’s name (王 小 明), the address (ถ น) and the complaint (" in case
    assert "fonts-noto-cjk, fonts-noto-color-emoji" in case
    assert "the reasons (감 사)" in as_officer.post(f"{address}approve/", {"reason": "감사"}).text

    scene.decide(complaint, officer)
    assert [set("王小明ถน🤬") <= set(each.misprint.characters) for each in Letter.objects.all()] == [True, True]
    assert caplog.text.count("has boxes for") == 2
    case = as_officer.get(address).text
    assert case.count("was issued with boxes in place of") == 2 and "will show boxes" not in case


def test_what_the_font_has_or_nobody_sees_raises_no_alarm(scene, as_officer, officer):
    Client.objects.update(name="Иван Łukasz مثال")
    scene.spike()
    complaint = scene.lodge(description="Stop\u200d\ufe0f \u202e\u2066loss\u00ad\ufeff\t\u2028\x85 e\u0301\u202f€")
    assert "boxes" not in as_officer.get(complaint.get_admin_url()).text
    scene.decide(complaint, officer)
    assert Letter.objects.count() == 2 and not Misprint.objects.exists()
