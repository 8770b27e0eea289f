"""Exports a decision, from the files that were frozen when it was made."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from brokerage.market.errors import InputError
from brokerage.market.zones import utc_text
from disputes import blobs
from disputes.engine.files import evidence
from disputes.engine.files.case_writer import CASE_FILE
from disputes.engine.files.privacy import withholding_others_lines
from disputes.models import Decision, Letter


def file_name(decision: Decision) -> str:
    return f"{decision.complaint.reference}{f'-{decision.number}' if decision.number > 1 else ''}.zip"


def export(decision: Decision) -> bytes:
    """It holds the letter once that has been issued."""
    complaint = decision.complaint
    files = {path: blobs.read(sha256) for path, sha256 in decision.files.items()}
    files = withholding_others_lines(files, CASE_FILE)
    decided = {
        "reference": complaint.reference,
        "occasion": decision.occasion,
        "outcome": decision.outcome,
        **({"in_part": True} if decision.in_part else {}),
        "remedies": decision.remedies,
        "currency": decision.currency,
        "departs_from_verdict": decision.departs,
        "reason": decision.reason,
        "decided_at": utc_text(decision.decided_at),
        "second_officer_approved": decision.seconded_by_id is not None,
        "complaint": {"name": complaint.name, "description": complaint.description},
        "imports": [{"kind": each.kind, "sha256": each.sha256} for each in decision.imports.order_by("pk")],
    }
    files[evidence.VERDICT] = json.dumps(decision.verdict, indent=1, sort_keys=True).encode()
    files["decision.json"] = json.dumps(decided, indent=1, sort_keys=True).encode()
    if letter := Letter.objects.filter(decision=decision).first():
        files["letter.pdf"] = blobs.read(letter.sha256)
    return evidence.pack(
        files, reference=complaint.reference, decision=decision.number, decided_by_version=decision.version
    )


def export_to(folder: Path, references: Sequence[str]) -> Iterator[tuple[Path, str]]:
    """Gives each file written, with its seal. With no references, every decision is exported."""
    decisions = Decision.objects.issued().select_related("complaint")
    if references:
        wanted = [each.strip().upper() for each in references]
        decisions = decisions.filter(complaint__reference__in=wanted)
        if undecided := set(wanted) - set(decisions.values_list("complaint__reference", flat=True)):
            raise InputError(f"there is no decided complaint {', '.join(sorted(undecided))}")
    folder.mkdir(parents=True, exist_ok=True)
    for decision in decisions.iterator(chunk_size=50):
        packed, path = export(decision), folder / file_name(decision)
        path.with_suffix(".part").write_bytes(packed)
        path.with_suffix(".part").replace(path)
        yield path, evidence.seal_of(packed)
