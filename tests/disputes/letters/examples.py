"""Made-up complaints that a letter must answer, taken through the real workflow."""

from datetime import timedelta
from decimal import Decimal

from django.utils import timezone

from disputes.engine.case import Claim, ComplaintKind
from disputes.workflow import conversation, merging, ombudsman, review
from disputes.workflow.choices import Choice

FALLING = """time,bid,ask
10:00:00,1.10000,1.10010
10:02:00,1.09900,1.09910
10:04:00,1.09800,1.09810
10:06:00,1.09700,1.09710
10:08:00,1.09600,1.09610
10:10:00,1.09500,1.09510
10:12:00,1.09400,1.09410
10:14:00,1.09395,1.09405
"""
# The stop loss is filled 130.00 short, in a loss of 744.00.
SLIPPED = """10:00:30,open,101,EURUSD,buy,1,1.10010,1.09396
10:14:00,close,101,,,,1.09266,,stop_loss
"""
RIGHTLY_STOPPED = """10:00:30,open,102,EURUSD,buy,1,1.10010,1.09400
10:12:00,close,102,,,,1.09400,,stop_loss
"""


def frozen(scene, **fields):
    scene.spike()
    words = "The app froze and nobody answered."
    return scene.lodge(kind=ComplaintKind.INSTRUCTION, occurred_at=scene.at("10:01:00"), description=words, **fields)


def slipped(scene, *, further="", **fields):
    scene.import_quotes(FALLING)
    scene.import_log(SLIPPED + further)
    return again(scene, **fields)


def again(scene, **fields):
    usual = {
        "kind": ComplaintKind.WRONG_PRICE,
        "occurred_at": scene.at("10:14:00"),
        "description": "My stop was filled far below its level. I want my whole loss back.",
        "claimed_amount": Decimal("744.00"),
    }
    return scene.lodge(**usual | fields)


def two_tickets(scene, **fields):
    usual = {"tickets": ["101", "102"], "claimed_amount": Decimal("1500.00"), "claims": [Claim.LOST_PROFIT]}
    return slipped(scene, further=RIGHTLY_STOPPED, description="Both stops were filled badly.", **usual | fields)


def merged(scene, officer):
    kept = slipped(scene)
    other = again(scene, description="Nobody has answered my first message about this stop.")
    merging.merge(other.pk, into=kept, reason="One matter.", actor=officer, now=timezone.now())
    return scene.fresh(kept), other


def appealed(scene, officer, other_officer):
    complaint = scene.decide(slipped(scene), officer)
    conversation.appeal(complaint.pk, "You paid only a part of my loss.", actor=scene.user, now=timezone.now())
    reason = "The rest was lost before your stop loss was reached, as the market fell."
    return scene.decide(scene.fresh(complaint), other_officer, Choice(reason=reason))


def awarded(scene, officer, other_officer):
    complaint, now = scene.decide(slipped(scene), officer), timezone.now() + timedelta(seconds=1)
    about = {"actor": officer, "now": now}
    body = "the Financial Ombudsman Service"
    ombudsman.record_referral(complaint.pk, body=body, reference="PNX-1", referred_on=now.date(), **about)
    ruling = {"ruling": "partly_upheld", "summary": "The firm is to add 70.00 USD for the trouble caused."}
    ombudsman.record_ruling(complaint.pk, ruled_on=now.date(), award=Decimal("200.00"), **ruling, **about)
    complaint = scene.fresh(complaint)
    review.second(complaint.pk, fingerprint=complaint.proposal.fingerprint, actor=other_officer, now=now)
    return scene.fresh(complaint)
