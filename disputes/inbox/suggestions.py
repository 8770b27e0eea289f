"""What a mail suggests for the complaint that an officer makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from django.db.models import Q, QuerySet

from brokerage.market.zones import from_micros
from brokerage.models import Account, Client, Import, LogEvent
from disputes.inbox import filing
from disputes.inbox.reading import hints
from disputes.inbox.reading.message import is_same_address
from disputes.inbox.reading.quoting import without_quotes
from disputes.models import IncomingMail

_MOST_NUMBERS = 200
_NEAR = timedelta(minutes=10)


@dataclass(frozen=True)
class Suggestion:
    description: str
    tickets: list[str]
    # Called tickets in the mail, but not in this account's log.
    unknown_tickets: list[str]
    time: datetime | None
    # The mail gives no time, so this is the first ticket's last row.
    is_time_from_log: bool
    claimed_amount: Decimal | None


def clients_at(sender: str) -> list[Client]:
    # SQLite ignores the case of ASCII letters only.
    alike = Client.objects.filter(Q(email__iexact=sender) | Q(email__iexact=sender.lower())) if sender else []
    return [each for each in alike if is_same_address(sender, each.email)]


def accounts(mail: IncomingMail) -> list[Account]:
    """For a client's address, only that client's: those that the mail names by login or ticket, or else all."""
    numbers, clients = hints.numbers(_words(mail))[:_MOST_NUMBERS], clients_at(mail.sender)
    known = Account.objects.select_related("client", "server")
    if not clients:
        return list(known.filter(login__in=numbers))
    own = list(known.filter(client__in=clients))
    named = [each for each in own if each.login in numbers]
    return named or [each for each in own if _rows(each, numbers).exists()] or own


def suggest(mail: IncomingMail, account: Account) -> Suggestion:
    words = _words(mail)
    numbers = [each for each in hints.numbers(words) if each != account.login][:_MOST_NUMBERS]
    rows = list(_rows(account, numbers).order_by("time_us").values_list("ticket", "time_us"))
    logged = {ticket for ticket, _ in rows}
    unknown = [each for each in hints.named_tickets(words) if each in numbers and each not in logged]
    # A mistyped ticket, or one whose log has not come yet, is offered as written. Another account's never is.
    others = set(
        LogEvent.objects.filter(ticket__in=unknown).exclude(login=account.login).values_list("ticket", flat=True)
    )
    tickets = [each for each in numbers if each in logged or (each in unknown and each not in others)]
    moments = [from_micros(time_us) for ticket, time_us in rows if ticket == min(logged, key=numbers.index)]
    time, is_from_log = _time(words, mail, account, [each for each in moments if each <= mail.arrived_at])
    return Suggestion(words, tickets, unknown, time, is_from_log, hints.sum_claimed(words, account.currency))


def _words(mail: IncomingMail) -> str:
    """All of it, unless it replies to a case: what a new complaint quotes may be its evidence."""
    if mail.named_case:
        return filing.shortened(without_quotes(mail.text, filing.said_before(mail.named_case)) or mail.subject)
    return filing.shortened(f"{mail.subject}\n\n{mail.text}".strip())


def _rows(account: Account, tickets: Sequence[str]) -> QuerySet[LogEvent]:
    return LogEvent.objects.filter(
        login=account.login,
        ticket__in=tickets,
        file__source__server=account.server_id,
        file__source__status=Import.Status.ACTIVE,
    )


def _time(words: str, mail: IncomingMail, account: Account, logged: list[datetime]) -> tuple[datetime | None, bool]:
    """With whether it is the log's. A day is never made up: it decides whether the complaint is in time."""
    zone = account.server.zone
    written_on = mail.arrived_at.astimezone(zone).date()
    day, clock, named_zone = hints.when(words, written_on=written_on, is_day_first=account.client.language != "en")
    zone = named_zone or zone
    if clock and day:
        moment = datetime.combine(day, clock, zone).astimezone(UTC)
        if moment <= mail.arrived_at:
            return moment, False
    for row in reversed(logged):
        if clock and abs((moment := datetime.combine(row.astimezone(zone), clock, zone)) - row) <= _NEAR:
            return min(moment.astimezone(UTC), mail.arrived_at), False
    on_the_day = [each for each in logged if day in (None, each.astimezone(zone).date())]
    return (on_the_day[-1], True) if on_the_day else (None, False)
