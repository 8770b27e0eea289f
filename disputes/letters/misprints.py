"""What a complaint's letters will print as boxes, and the record of those that did."""

import logging
from collections.abc import Iterable

from disputes.letters import fonts
from disputes.models import Complaint, Desk, Letter, Misprint

logger = logging.getLogger(__name__)


def foreseen(complaint: Complaint, further: Iterable[str] = ()) -> dict[str, str]:
    """The missing characters, by where they stand. `further` is any other text that the letter will hold."""
    desk, client = Desk.current(), complaint.complainant
    lodged = (complaint, *complaint.merged.all())
    places = {
        "the client’s name": [client.name or complaint.name],
        "the address": [client.postal_address],
        "the complaint": [*(each.description for each in lodged if not each.by_company), *complaint.tickets],
        "the letterhead": [desk.broker_name, desk.address, desk.phone, desk.small_print, desk.regulator_name],
        "the reasons": list(further),
    }
    try:
        return {place: missing for place, texts in places.items() if (missing := fonts.missing_from(texts))}
    except OSError:
        # Without Pango no letter is printed at all, which its mail reports.
        return {}


def record(letter: Letter, missing: str) -> None:
    if missing:
        Misprint.objects.create(letter=letter, characters=missing)
        # The characters may spell a name, so the log has only their number.
        packages = " and ".join(fonts.packages_for(missing)) or "a font that has them"
        logger.warning("Letter %s has boxes for %d characters: install %s", letter.key, len(missing), packages)
