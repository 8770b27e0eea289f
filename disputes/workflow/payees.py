"""Whom a remedy is for, where and in what currency. It is fixed when the remedy is proposed, offered or approved."""

from collections.abc import Mapping
from typing import Any

from brokerage.models import Account

Payee = Mapping[str, Any]
# A server may be renamed and stay the same server.
_IDENTITY = ("client", "server", "login", "currency")


def payee_of(account: Account) -> dict[str, Any]:
    return {
        "client": account.client_id,
        "server": account.server_id,
        "server_name": account.server.name,
        "login": account.login,
        "currency": account.currency,
    }


def identity(payee: Payee) -> list[Any]:
    return [payee.get(name) for name in _IDENTITY]


def what_differs(payee: Payee, account: Account) -> list[str]:
    now = payee_of(account)
    return [name for name in _IDENTITY if name in payee and payee[name] != now[name]]
