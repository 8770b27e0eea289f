"""The pure heart: `adjudicate(case) -> Verdict`. No Django, database or clock."""

from disputes.engine.adjudication import adjudicate
from disputes.engine.case import Case
from disputes.engine.verdict import Verdict

__all__ = ["Case", "Verdict", "adjudicate"]
