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


class KeyReused(WorkflowError):
    """The submission's key was used before, for something else."""


class Invalid(WorkflowError):
    def __init__(self, problems: Mapping[str, Any]) -> None:
        self.problems = {field: str(text) for field, text in problems.items()}
        super().__init__(" ".join(self.problems.values()))


def moved_on() -> WorkflowError:
    return WorkflowError(_("This can no longer be done: the complaint has moved on."))
