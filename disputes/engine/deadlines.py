"""The terms' limits in business days, and the formal grounds for refusing a complaint."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, tzinfo

from brokerage.market.calendars import add_business_days
from disputes.engine.case import Complaint, ComplaintKind, Party
from disputes.engine.rulebook import Rulebook
from disputes.engine.verdict import Deadlines, Figure, Finding, Standing, Topic


@dataclass(frozen=True)
class Calendar:
    """A limit of N business days ends with the Nth business day after the day of the event, in platform time."""

    rulebook: Rulebook
    zone: tzinfo
    holidays: Collection[date]

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def after(self, day: date, business_days: int | None) -> date | None:
        return None if business_days is None else add_business_days(day, business_days, self.holidays)

    def lodge_by(self, occurred_at: datetime) -> date | None:
        return self.after(self.day_of(occurred_at), self.rulebook.procedure.lodge_within_days)

    def is_late(self, complaint: Complaint, occurred_at: datetime) -> bool:
        last_day = self.lodge_by(occurred_at) if complaint.initiated_by is Party.CLIENT else None
        return last_day is not None and self.day_of(complaint.lodged_at) > last_day

    def deadlines(self, complaint: Complaint, *, occurred_at: datetime, decided_at: datetime) -> Deadlines:
        terms = self.rulebook.procedure
        if complaint.initiated_by is Party.COMPANY:
            last_day = self.after(self.day_of(occurred_at), terms.company_within_days)
            return Deadlines(lodge_by=None, decide_by=last_day, act_by=last_day)
        days = (complaint.extended and terms.extended_decide_within_days) or terms.decide_within_days
        return Deadlines(
            lodge_by=self.lodge_by(occurred_at),
            decide_by=self.after(self.day_of(complaint.lodged_at), days),
            act_by=self.after(self.day_of(decided_at), terms.act_within_days),
        )


def formal_grounds(calendar: Calendar, complaint: Complaint, *, occurred_at: datetime) -> Iterator[Finding]:
    rulebook = calendar.rulebook
    if complaint.initiated_by is Party.COMPANY or complaint.kind is ComplaintKind.OTHER:
        return

    def ground(code: str, **figures: Figure) -> Finding:
        return Finding(
            code=code,
            standing=Standing.FORMAL_GROUND,
            topic=Topic.CASE,
            at=complaint.lodged_at,
            clauses=rulebook.cite(code),
            figures=figures,
            set_aside="waived" if complaint.waived else None,
        )

    if calendar.is_late(complaint, occurred_at):
        last_day = calendar.lodge_by(occurred_at)
        yield ground("lodged_late", occurred_at=occurred_at, lodged_at=complaint.lodged_at, last_day_on=last_day)
    if complaint.channel not in rulebook.procedure.channels:
        yield ground("wrong_channel", channel=complaint.channel)
    missing = list(complaint.missing_fields)
    if complaint.kind.needs_ticket and not complaint.tickets and "tickets" in rulebook.procedure.required_fields:
        missing.append("tickets")
    if missing and rulebook.procedure.required_fields:
        yield ground("incomplete", fields=",".join(dict.fromkeys(missing)))
    if complaint.abusive and rulebook.procedure.refuse_abusive:
        yield ground("abusive")
