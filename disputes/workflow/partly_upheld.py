"""Whether an upheld complaint gets all that it asked for."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from disputes.models import Complaint
from disputes.models.decisions import Ruling, total_of

Json = Mapping[str, Any]


def is_in_part(
    complaint: Complaint, outcome: str, remedies: Sequence[Json], verdict: Json, *, deducted: Decimal = Decimal(0)
) -> bool:
    """Less than the sum claimed is paid, or one of the tickets or questions went against the client.

    `deducted` is what earlier remedies paid for the same loss.
    """
    if outcome != Ruling.UPHELD or complaint.by_company:
        return False
    findings = [each for each in verdict["findings"] if "set_aside" not in each]
    before = max(deducted, sum((Decimal(each.get("already_paid", 0)) for each in remedies), Decimal(0)))
    is_known = before or not any(each["figures"].get("settled_before") for each in findings)
    if (
        complaint.claimed_amount
        and is_known
        and total_of(list(map(dict, remedies))) + before < complaint.claimed_amount
    ):
        return True
    proposal = verdict.get("proposal") or {}
    if proposal.get("answered") and not all(each["for_client"] for each in proposal["questions"]):
        return True
    at_fault = {each.get("ticket") for each in findings if each["standing"] == "breach"}
    at_fault |= {each.get(name) for each in remedies for name in ("ticket", "original_ticket")}
    in_order = {
        each.get("ticket") for each in findings if each["disputed"] and each["standing"] in ("proper", "barred")
    }
    return len(complaint.tickets) > 1 and any(each in in_order - at_fault for each in complaint.tickets)
