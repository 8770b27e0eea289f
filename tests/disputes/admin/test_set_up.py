import io

import pytest
from PIL import Image, ImageFile

from disputes.models import Desk, Terms


def image(kind, *, cut=None):
    whole = io.BytesIO()
    Image.new("RGB", (40, 20), "navy").save(whole, kind)
    upload = io.BytesIO(whole.getvalue()[:cut])
    upload.name = "logo.png"
    return upload


def test_the_desk_takes_a_logo_and_a_preset_and_keeps_them(other_desk):
    other_desk.open("/admin/disputes/desk/").press("Save", broker_name="Made Up", new_logo=image("PNG"), preset="cysec")
    assert "check them against the live rule" in other_desk.tree.xpath("string(//*[@id='main']/div[2])")
    assert other_desk.tree.xpath("//img[@class='desk-logo']")
    other_desk.press("Save", refer_within="5 months")
    desk = Desk.objects.get()
    assert (desk.final_answer_within, desk.refer_within, bytes(desk.logo)[1:4]) == ("3 months", "5 months", b"PNG")
    other_desk.press("Save", remove_logo="on")
    assert not Desk.objects.get().logo


@pytest.mark.parametrize(("kind", "cut"), [("JPEG", None), ("PNG", 50)])
def test_a_logo_must_be_a_whole_png(other_desk, kind, cut, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)  # as it is once a letter has been printed
    other_desk.open("/admin/disputes/desk/").press("Save", new_logo=image(kind, cut=cut))
    assert "not a whole PNG" in other_desk.text() and not Desk.objects.exists()


def test_own_terms_are_checked_and_show_the_clause_map_that_they_inherit(other_desk):
    other_desk.open("/admin/disputes/terms/add/").press("Save", name="ours", text='extends = "nothing"')
    assert "expected one of" in other_desk.text() and not Terms.objects.exists()
    other_desk.press("Save", text='extends = "alpari-uk-2009"').open("/admin/disputes/terms/").follow("Its clauses")
    numbers = other_desk.tree.xpath("//main//tbody//th/text()")
    assert numbers.index("9.2") < numbers.index("9.10") and "Checked" in other_desk.text()
