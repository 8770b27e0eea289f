"""Makes and keeps up the clients and accounts that the platform lists."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from django.db import transaction
from django.db.models.functions import Lower

from brokerage import models
from brokerage.evidence.bulk_rows import in_parts
from brokerage.inference.gaps import unnamed_holder
from brokerage.market.errors import InputError
from brokerage.platform_sync.catalogue import User
from brokerage.platform_sync.shelving import Shelf, typed

_SETTINGS = ("group", "leverage", "stop_out_level", "netting")
Values = Mapping[str, str | None]


def shelve_accounts(shelf: Shelf, users: Sequence[User], netting: Collection[str]) -> tuple[list[str], int]:
    """`netting` are the logins whose deals show it. Gives the logins that it made, and how many others changed."""
    said = shelf.last_said([_subject(each.login) for each in users])
    news = {}
    for user in users:
        old = said.get(_subject(user.login), {})
        shown = "True" if user.login in netting else old.get("netting")
        if (values := user.values | {"netting": user.values["netting"] or shown}) != old:
            news[user.login] = values
    accounts = shelf.link.server.accounts.select_related("client")
    held = {each.login: each for some in in_parts(news) for each in accounts.filter(login__in=some)}
    made = _make(shelf, {login: values for login, values in news.items() if login not in held})
    for login, account in held.items():
        _update(shelf, account, said.get(_subject(login), {}), news[login])
    shelf.remember({_subject(login): news[login] for login in (*made, *held)})
    return made, len(held)


def _subject(login: str) -> str:
    return f"account {login}"


def _make(shelf: Shelf, news: Mapping[str, Values]) -> list[str]:
    accounts, clients = [], _Clients({values["email"] or "" for values in news.values()})
    for login, values in news.items():
        try:
            if values["currency"] is None:
                raise InputError("the platform does not say in which currency it is, as its group is not listed")
            known = {name: typed(models.Account, name, values[name]) for name in ("currency", *_SETTINGS)}
            account = models.Account(server=shelf.link.server, login=typed(models.Account, "login", login), **known)
        except InputError as error:
            shelf.tell(_subject(login), f"Account {login} was not made: {error}.")
            continue
        email = _email(values)
        accounts.append((account, clients.named(_name(login, values), email)))
        shelf.tell(_subject(login), _bad_address(login) * bool(values["email"] and not email))
    models.Client.objects.bulk_create(clients.new, batch_size=2_000)
    for account, client in accounts:
        account.client = client
    models.Account.objects.bulk_create((account for account, _ in accounts), batch_size=1_000)
    return [account.login for account, _ in accounts]


def _update(shelf: Shelf, account: models.Account, old: Values, new: Values) -> None:
    changed = {name: text for name, text in new.items() if text != old.get(name) and text is not None}
    if old.get("stop_out_level") and not new["stop_out_level"]:
        changed["stop_out_level"] = None  # type: ignore[assignment]
    causes = []
    if new["currency"] not in (None, account.currency):
        causes.append(f"it is in {account.currency} here and in {new['currency']} on the platform")
    try:
        with transaction.atomic():
            settings = {name: changed[name] for name in _SETTINGS if name in changed}
            if "leverage" in settings and account.leverage_changes.exists():
                _list_leverage(shelf, account, int(settings.pop("leverage")))
            shelf.change(account, settings)
            causes += _update_client(shelf, account, old, new, changed)
    except InputError as error:
        causes.append(f"a setting could not be taken over ({error})")
    shelf.tell(_subject(account.login), f"Account {account.login}: {'; '.join(causes)}." * bool(causes))


def _list_leverage(shelf: Shelf, account: models.Account, leverage: int) -> None:
    if account.leverage_changes.latest("at").leverage != leverage:
        account.leverage_changes.create(at=shelf.run.now, leverage=leverage)


def _update_client(shelf: Shelf, account: models.Account, old: Values, new: Values, changed: Values) -> list[str]:
    """A client's address opens all their accounts, so one account's word does not change that of several."""
    client, wanted = account.client, dict[str, Any]()
    if all(old.get(name) and name in changed and changed[name] for name in ("name", "email")):
        return [f"it may have a new holder, {new['name']} of {new['email']}, who was not taken over"]
    is_only = not client.accounts.exclude(pk=account.pk).exists()
    if "name" in changed and ((old and is_only) or client.name == unnamed_holder(account.login)):
        wanted["name"] = _name(account.login, new)
    email = _email(new)
    differs = "email" in changed and email.lower() != client.email.lower()
    if differs and email and is_only and (old or not client.email):
        wanted["email"], differs = email, False
    shelf.change(client, wanted)
    return [f"the platform has another e-mail address for it, {new['email']}, which was not taken over"] * differs


def _name(login: str, values: Values) -> str:
    return " ".join((values["name"] or "").split())[:200] or unnamed_holder(login)


def _email(values: Values) -> str:
    try:
        return str(typed(models.Client, "email", values["email"]))
    except InputError:
        return ""


def _bad_address(login: str) -> str:
    return f"Account {login}: what the platform has as its e-mail address is none."


class _Clients:
    """Accounts are one client's only if both the name and the address agree. A family or an agent may share either."""

    def __init__(self, emails: Collection[str]) -> None:
        self.new: list[models.Client] = []
        held = models.Client.objects.annotate(small=Lower("email")).order_by("-pk")
        self._known = {
            (each.name.casefold(), each.email.lower()): each
            for some in in_parts({each.lower() for each in emails if each})
            for each in held.filter(small__in=some)
        }

    def named(self, name: str, email: str) -> models.Client:
        key = name.casefold(), email.lower()
        if not email or key not in self._known:
            self._known[key] = client = models.Client(name=name, email=email)  # type: ignore[assignment]
            self.new.append(client)
        return self._known[key]
