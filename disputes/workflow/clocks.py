"""A complaint's deadlines: the terms', the desk's where the terms set none, and the regulator's."""

from datetime import date, datetime

from brokerage.evidence.facts import holiday_dates
from brokerage.market.calendars import add_business_days, end_of_day
from brokerage.models import Account
from disputes.engine.deadlines import Calendar
from disputes.engine.rulebook import Rulebook
from disputes.models import Complaint, Desk
from disputes.regulators import last_day
from disputes.workflow.cases import engine_complaint


def calendar_for(account: Account, rulebook: Rulebook) -> Calendar:
    return Calendar(rulebook, account.server.zone, holiday_dates())


def set_deadlines(complaint: Complaint, rulebook: Rulebook, *, occurred_at: datetime) -> None:
    """`occurred_at` is the log's time for the event, once that is known."""
    calendar, desk = calendar_for(complaint.account, rulebook), Desk.current()
    terms = calendar.deadlines(engine_complaint(complaint), occurred_at=occurred_at, decided_at=complaint.lodged_at)
    received = calendar.day_of(complaint.clock_starts_at)
    complaint.rulebook = rulebook.name
    complaint.lodge_by = terms.lodge_by if complaint.category == Complaint.Category.TRADING else None
    if complaint.appealed_at:
        days = (
            complaint.extended and rulebook.procedure.extended_decide_within_days
        ) or rulebook.procedure.decide_within_days
        complaint.decide_by = add_business_days(
            calendar.day_of(complaint.appealed_at), days or desk.decide_within, calendar.holidays
        )
    else:
        complaint.decide_by = terms.decide_by or add_business_days(received, desk.decide_within, calendar.holidays)
    if not complaint.by_company:
        complaint.acknowledge_by = last_day(desk.acknowledge_within, received, calendar.holidays)
        complaint.holding_letter_by = last_day(desk.holding_letter_after, received, calendar.holidays)
        complaint.final_answer_by = last_day(desk.final_answer_within, received, calendar.holidays)


def act_by(complaint: Complaint, stated: str | None, *, now: datetime) -> date:
    if stated:
        return date.fromisoformat(stated)
    return add_business_days(now.astimezone(complaint.zone).date(), Desk.current().act_within, holiday_dates())


def next_due(complaint: Complaint) -> datetime | None:
    """None once nobody has anything left to do."""
    if not (complaint.is_undecided or complaint.follow_up or complaint.state == Complaint.State.SETTLING):
        return None
    days = (complaint.decide_by, None if complaint.appealed_at else complaint.final_answer_by)
    ends = [end_of_day(day, complaint.zone) for day in days if day]
    return min([*ends, *([complaint.reopen_by] if complaint.reopen_by else [])])
