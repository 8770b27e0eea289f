"""What an import names that is not held, what was inferred from it, and what is still open. Worked out when asked."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass
from typing import Any

from brokerage import models
from brokerage.evidence.facts import symbol_resolver

_NAMES_SHOWN = 10
_MOST_TOLD = 50


@dataclass(frozen=True)
class Gaps:
    unknown_logins: list[str]
    unknown_symbols: list[str]
    inferred: list[str]
    left_open: list[str]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def gaps_of(source: models.Import) -> Gaps:
    logins, symbols = unknown_logins(source), unknown_symbols(source)
    related = ("account__server", "account__client", "instrument")
    inferences = list(source.inferences.select_related(*related).prefetch_related("account__terms").order_by("pk"))
    lacking = defaultdict(list)
    for account in filter(None, (each.account for each in inferences)):
        lacking[", ".join(still_open(account))].append(account.login)
    left_open = [f"Not known of {listed(each, 'account')}: {what}." for what, each in lacking.items() if what]
    if made := [str(each.instrument) for each in inferences if each.instrument and not each.confirmed_at]:
        left_open.append(f"Not known of {listed(made)}: swap rates, commission, and how margin is counted.")
    left_open += source.left_open if logins or symbols else []
    left_open += filter(None, [_default_terms_notice(source)])
    inferred = [f"{each}: {each.in_words}." for each in inferences[:_MOST_TOLD] if not each.confirmed_at]
    return Gaps(logins, symbols, inferred, left_open)


def unknown_symbol_test() -> Callable[[str], bool]:
    resolve, held = symbol_resolver(), set(models.Instrument.objects.values_list("symbol", flat=True))
    return lambda symbol: resolve(symbol) not in held


def unknown_logins(source: models.Import) -> list[str]:
    if not source.logins:
        return []
    held = set(models.Account.objects.filter(server=source.server).values_list("login", flat=True))
    return [login for login in source.logins if login not in held]


def unknown_symbols(source: models.Import) -> list[str]:
    return list(filter(unknown_symbol_test(), source.symbols)) if source.symbols and not source.feed else []


def _default_terms_notice(source: models.Import) -> str:
    """For an import that brings accounts, or their logs, while nobody has said which terms they are under."""
    server = source.server
    if server is None or server.has_stated_terms:
        return ""
    bare = server.accounts.filter(terms=None, is_inferred=False)
    logins = set(bare.values_list("login", flat=True))
    logins = logins if source.kind in ("accounts", "mixed") else logins & set(source.logins)
    return (
        f"No terms are stated for {listed(sorted(logins), 'account')}, so {server.rulebook} will be applied. "
        f"Give them in a terms column, or choose those of the server {server}."
    ) * bool(logins)


def still_open(account: models.Account) -> list[str]:
    """What a statement cannot prove, and nobody has entered since."""
    lacks = {
        "leverage": account.leverage is None,
        "terms": not (account.server.has_stated_terms or account.terms.all()),
        "e-mail address": not account.client.email,
        "client’s name": account.client.name == unnamed_holder(account.login),
    }
    return [name for name, is_lacking in lacks.items() if is_lacking]


def unnamed_holder(login: str) -> str:
    return f"Holder of account {login}"


def listed(names: Collection[str], noun: str = "") -> str:
    shown, more = list(names)[:_NAMES_SHOWN], len(names) - _NAMES_SHOWN
    return f"{noun}{'s' * (len(names) > 1 and bool(noun))} {', '.join(shown)}".strip() + f" and {more:,} more" * (
        more > 0
    )
