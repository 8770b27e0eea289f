"""Why a step was refused, in words for the person who tried it."""

from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _


class WorkflowError(Exception):
    pass


class NotAllowed(WorkflowError):
    """Not by this person."""


class FiguresChanged(WorkflowError):
    """The outcome or the sum is no longer the one that the officer confirmed."""


class MayBePaid(WorkflowError):
    """An earlier remedy is neither deducted nor answered for."""


class Undecided(WorkflowError):
    """The verdict needs review, and the officer has chosen no outcome."""

    def __init__(self, *, has_price: bool) -> None:
        super().__init__("The evidence does not settle this complaint: choose an outcome and give your reason.")
        self.has_price = has_price


class KeyReused(WorkflowError):
    """The submission's key was used before, for something else."""


class Invalid(WorkflowError):
    def __init__(self, problems: Mapping[str, Any]) -> None:
        self.problems = {field: str(text) for field, text in problems.items()}
        super().__init__(" ".join(self.problems.values()))


def moved_on() -> WorkflowError:
    return WorkflowError(_("This can no longer be done: the complaint has moved on."))
