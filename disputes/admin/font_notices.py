"""What the desk says of characters that a letter cannot print."""

from collections.abc import Iterable

from disputes.letters import fonts, misprints
from disputes.models import Complaint, Misprint
from disputes.wording import formats
from disputes.wording.sentences import Json


def before_letter(complaint: Complaint, verdict: Json, said: Iterable[str]) -> str:
    """`said` is the officer's reason, and any grounds of appeal."""
    figures = (str(value) for each in verdict.get("findings", ()) for value in each["figures"].values())
    if not (found := misprints.foreseen(complaint, [*said, *figures])):
        return ""
    places = formats.listed([f"{place} ({fonts.shown(signs)})" for place, signs in found.items()])
    return f"The letter will show boxes in {places}: no installed font can print that. {_cure(''.join(found.values()))}"


def after_letters(complaint: Complaint) -> list[str]:
    return [
        f"The letter {each.letter} was issued with boxes in place of {fonts.shown(each.characters)}, and cannot be "
        f"changed. Write to the client if the sense is lost. {_cure(each.characters)}"
        for each in Misprint.objects.filter(letter__complaint=complaint).select_related("letter")
    ]


def _cure(missing: str) -> str:
    packages = fonts.packages_for(missing)
    return f"Whoever runs the server can install {formats.listed(packages)}." if packages else ""
