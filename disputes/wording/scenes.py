"""The sentences around a finding: what it is about, and why it does not decide."""

from django.utils.translation import gettext_lazy as _

from disputes.wording.sentences import Sentence

SCENES: dict[str, Sentence] = {
    "opening": (
        _("{when}, the {order} at {level_price} opened ticket {ticket} ({volume_lots} of {symbol}) at {fill_price}."),
        _("{when}, ticket {ticket} ({volume_lots} of {symbol}) was opened at {fill_price}."),
    ),
    "closing": (
        _("{when}, the {order} at {level_price} closed ticket {ticket} ({volume_lots} of {symbol}) at {fill_price}."),
        _("{when}, ticket {ticket} ({volume_lots} of {symbol}) was closed at {fill_price}."),
    ),
    "stop_out": _("{when}, a stop out closed ticket {ticket} ({volume_lots} of {symbol}) at {fill_price}."),
    "placing": _("{when}, the server accepted the {order} at {level_price} on ticket {ticket}."),
    "waiting": (
        _("The {order} at {level_price} on ticket {ticket} was not executed."),
        _("The {order} on ticket {ticket} was not executed in full."),
    ),
    "instruction": (
        _("{when}, the server received an instruction {action} (ticket {ticket})."),
        _("{when}, the server received an instruction {action}."),
    ),
}

UNEXPLAINED_CLOSE: list[Sentence] = [
    _("{when}, ticket {ticket} ({volume_lots} of {symbol}) was closed at {fill_price}."),
    _("The statement does not say why. What follows takes it as a close by the {taken_as}."),
]
ANSWERS = {
    True: _("We have decided this point in your favour."),
    False: _("We have examined this point, and have not decided it in your favour."),
}
LEFT_OPEN = _("This decision pays nothing for that point.")

# For a finding whose own sentences are not known, or lack their figures.
BY_STANDING = {
    "breach": _("The records show that the terms were not followed."),
    "proper": _("The records show that the terms were followed."),
    "barred": _("The terms allow no claim of this kind."),
    "missing_evidence": _("The records held cannot settle this point."),
    "judgement": _("This point calls for an officer’s judgement."),
    "formal_ground": _("The complaint was not lodged as the terms require."),
    "note": _("That does not affect the outcome."),
}

SET_ASIDE = {
    "too_old": _("This does not decide the complaint, because the time to complain of it had passed."),
    "superseded": _("This is not remedied separately, because another finding covers the same loss."),
    "excess_margin": _("This does not decide the complaint, because the position rested on profit since voided."),
    "other_ticket": _("This is not part of the complaint, and is shown because it may bear on it."),
    "protected": _("That bars a claim under the terms, but not one under the rules for retail clients."),
    "waived": _("This ground has been waived."),
}
SET_ASIDE_OTHERWISE = _("This does not decide the complaint.")
ON_SETTINGS_HELD = _("What follows rests on the settings that we hold.")
SETTLED_BEFORE = _("This has already been put right, so nothing more is due for it.")
