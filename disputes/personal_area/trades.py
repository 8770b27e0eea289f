"""Picking the disputed trade from an account's history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from brokerage.models import Account
from disputes.workflow.statement import Line, statement


@dataclass(frozen=True)
class Pick:
    line: Line
    at: datetime


def history(account: Account, *, now: datetime) -> list[Line]:
    return statement(account, now=now, with_sums=False).lines


def matching(lines: Sequence[Line], search: str) -> list[Line]:
    words = search.casefold().replace("#", " ").split()
    return [line for line in lines if all(word in f"{line.ticket} {line.symbol}".casefold() for word in words)]


def pick(account: Account, ticket: str, *, at_start: bool, now: datetime) -> Pick | None:
    line = next((each for each in history(account, now=now) if each.ticket == ticket), None) if ticket else None
    return Pick(line, line.started_at if at_start else line.last_moment) if line else None
