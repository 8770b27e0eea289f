from disputes.models.complaints import Attachment, Complaint, HistoryEntry, Message
from disputes.models.correspondence import Letter, Mail
from disputes.models.decisions import Attribution, Decision, Proposal, Recommendation, Remedy
from disputes.models.desk import Desk, NoticedImport, Terms
from disputes.models.incoming import IncomingMail, Mailbox
from disputes.models.misprints import Misprint
from disputes.models.referrals import Referral
from disputes.models.replies import SavedReply
from disputes.models.search import SearchEntry
from disputes.models.sweeps import RaisedFinding, Report, SuspectQuote, Sweep, SweepChunk, SweepItem
from disputes.models.tokens import ApiRequest, ApiToken

__all__ = [
    "ApiRequest",
    "ApiToken",
    "Attachment",
    "Attribution",
    "Complaint",
    "Decision",
    "Desk",
    "HistoryEntry",
    "IncomingMail",
    "Letter",
    "Mail",
    "Mailbox",
    "Message",
    "Misprint",
    "NoticedImport",
    "Proposal",
    "RaisedFinding",
    "Recommendation",
    "Referral",
    "Remedy",
    "Report",
    "SavedReply",
    "SearchEntry",
    "SuspectQuote",
    "Sweep",
    "SweepChunk",
    "SweepItem",
    "Terms",
]
