"""Verdicts in plain words, in the active language."""

from disputes.wording.formats import day, moment, money, number, price
from disputes.wording.labels import CHANNEL_LABELS, CLAIM_LABELS, FIELD_LABELS, KIND_LABELS
from disputes.wording.verdicts import Wording

__all__ = [
    "CHANNEL_LABELS",
    "CLAIM_LABELS",
    "FIELD_LABELS",
    "KIND_LABELS",
    "Wording",
    "day",
    "moment",
    "money",
    "number",
    "price",
]
