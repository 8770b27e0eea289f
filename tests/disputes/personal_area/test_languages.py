from io import BytesIO

import pytest
from babel.messages.extract import extract
from babel.messages.pofile import read_po
from django.conf import settings
from django.utils.translation.template import templatize

from brokerage.models import Client
from disputes.models import Complaint

AREA = settings.PROJECT_DIR / "disputes" / "personal_area"


def phrases():
    """Each with its context."""
    sources = [path.read_text() for path in AREA.rglob("*.py")]
    for path in [settings.TEMPLATES_DIR / "base.html", *(settings.TEMPLATES_DIR / "area").rglob("*.html")]:
        sources.append("\n".join(map(str.strip, templatize(path.read_text()).splitlines())))
    calls = {"_": None, "gettext": None, "pgettext": ((1, "c"), 2)}
    return {
        (context, text) for each in sources for _, text, _, context in extract("python", BytesIO(each.encode()), calls)
    }


def translated(folder, language):
    with (folder / "locale" / language / "LC_MESSAGES" / "django.po").open("rb") as file:
        catalogue = read_po(file)
    return {
        (each.context, each.id) for each in catalogue if each.id and each.string and not (each.fuzzy or each.check())
    }


@pytest.mark.parametrize("language", ["es", "fr"])
def test_every_phrase_is_translated_and_no_translation_is_left_over(language):
    shared = (translated(folder, language) for folder in (AREA.parent, settings.PROJECT_DIR / "brokerage" / "access"))
    assert phrases() - translated(AREA, language).union(*shared) == set()
    assert translated(AREA, language) - phrases() == set()


@pytest.mark.parametrize(
    ("language", "balance"),
    [("en", "Balance 10,110.00 USD"), ("es", "Saldo 10.110,00 USD"), ("fr", "Solde 10 110,00 USD")],
)
def test_the_switch_changes_words_and_figures_and_is_remembered(scene, settled, owner, words, language, balance):
    answer = owner.post("/language/", {"language": language, "next": f"/statements/{scene.account.pk}/"}, follow=True)
    assert balance in words(answer)
    assert Client.objects.get().language == language


def test_an_unknown_language_is_not_stored(owner):
    owner.post("/language/", {"language": "xx"})
    assert Client.objects.get().language == "en"


def test_a_complaint_is_answered_in_the_language_it_was_lodged_in(scene, owner):
    form = {"name": "Una Clienta Inventada", "clause": "bonus", "description": "¿Y mi bono?"}
    owner.post(f"/lodge/{scene.account.pk}/", form, headers={"accept-language": "es-MX"})
    assert Complaint.objects.get().language == "es"
