"""The catalogues in disputes/locale against the source. The personal area keeps its own."""

import re
from functools import cache
from pathlib import Path

import pytest
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_file
from babel.messages.pofile import read_po
from django.utils import translation

PACKAGE = Path(__file__).parents[3] / "disputes"
KEYWORDS = DEFAULT_KEYWORDS | {
    "gettext_lazy": None,
    "ngettext_lazy": (1, 2),
    "pgettext_lazy": ((1, "c"), 2),
}
# The officers' pages are in English.
ELSEWHERE = {"personal_area", "admin", "migrations"}
LANGUAGES = ("es", "fr")


@cache
def source_messages():
    """{(context, text): its plural}, in the order of the source."""
    found = {}
    for path in sorted(PACKAGE.rglob("*.py")):
        if path.relative_to(PACKAGE).parts[0] not in ELSEWHERE:
            for _, message, _, context in extract_from_file("python", path, keywords=KEYWORDS):
                text, plural = message if isinstance(message, tuple) else (message, None)
                found[context, text] = plural
    return found


@cache
def catalogue(language):
    with (PACKAGE / "locale" / language / "LC_MESSAGES" / "django.po").open("rb") as file:
        messages = [each for each in read_po(file, abort_invalid=True) if each.id]
    return {(each.context, each.id[0] if each.pluralizable else each.id): each for each in messages}


def placeholders(text):
    return sorted(re.findall(r"\{[^{}]*\}|%\(\w+\)\w", text))


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_catalogue_holds_exactly_the_strings_of_the_source(language):
    assert len(source_messages()) > 300
    assert sorted(source_messages().keys() - catalogue(language).keys(), key=str) == []
    assert sorted(catalogue(language).keys() - source_messages().keys(), key=str) == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_string_is_translated_with_its_own_placeholders(language):
    for (_, text), message in catalogue(language).items():
        assert not message.fuzzy, text
        for translated in message.string if message.pluralizable else [message.string]:
            assert translated, text
            assert placeholders(translated) == placeholders(text), text


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_compiled_catalogue_is_the_one_in_use(language):
    with translation.override(language):
        for (context, text), message in catalogue(language).items():
            if not (context or message.pluralizable):
                assert translation.gettext(text) == message.string, "run `make install`"
