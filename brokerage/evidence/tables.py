"""Stores tables of clients, accounts, instruments, holidays and incidents. The caller's transaction makes it whole.

A row that names something already held updates it, and an empty cell changes nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from babel.numbers import is_currency
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model
from django.utils import timezone

from brokerage import models
from brokerage.changes import recording
from brokerage.changes.dating import Dating, Owner, check_settings, date_changes, dated_columns
from brokerage.evidence.facts import Resolver, symbol_resolver
from brokerage.evidence.rulebooks import rulebook_names
from brokerage.evidence.servers import find_server
from brokerage.formats.cells import located, shown
from brokerage.formats.reading import Record
from brokerage.market.errors import InputError
from brokerage.market.zones import EPOCH, utc_text
from brokerage.models.settings import ACCOUNT_COLUMNS, INSTRUMENT_COLUMNS, column

# In the order in which they are stored, so that accounts find the clients of the same workbook.
TABLE_KINDS = ("clients", "accounts", "instruments", "holidays", "incidents")
_LANGUAGES = {"english": "en", "spanish": "es", "español": "es", "french": "fr", "français": "fr"}
_MOST_CHANGES_LISTED = 20
_KNOWN_FROM_TODAY = (
    "A new instrument's settings are known only from now, so an earlier swap, commission or margin that differs from "
    "them goes to an officer. If they held before, say since when in known_from."
)
_CLIENT = ("external_id", "name", "email", "language", "postal_address")
_ACCOUNT = ("currency", "platform", "netting", "tier_basis", "max_volume", "max_orders", *ACCOUNT_COLUMNS)
_LISTS = {"rolls": (models.Roll, "gap"), "splits": (models.Split, "ratio")}
Cells = dict[str, Any]


@dataclass
class Table:
    name: str
    kind: str
    records: list[Record]


def store_tables(tables: Sequence[Table], source: models.Import, server: models.Server | None) -> list[str]:
    """Gives the doubts, which include each value that it overwrote."""
    shelver = _Shelver(source, server)
    for table in sorted(tables, key=lambda table: TABLE_KINDS.index(table.kind)):
        shelver.rows_seen = {}
        for record in table.records:
            with located(table.name, record.line):
                getattr(shelver, table.kind)({name: text for name, text in record.cells.items() if text})
    more = len(shelver.changes) - _MOST_CHANGES_LISTED
    rest = [f"It changes {more:,} more values."] if more > 0 else []
    return [*sorted(shelver.doubts), *shelver.changes[:_MOST_CHANGES_LISTED], *rest]


class _Shelver:
    """Has one method for each of `TABLE_KINDS`, which takes the filled cells of a row."""

    def __init__(self, source: models.Import, server: models.Server | None) -> None:
        self.source, self.server, self.author = source, server, recording.Author.of_import(source)
        self._now = timezone.now()
        self._new_accounts: set[int] = set()
        self.doubts: set[str] = set()
        self.changes: list[str] = []
        self.rows_seen: dict[Hashable, Cells] = {}
        self._servers: dict[str, models.Server | None] = {}

    def clients(self, cells: Cells) -> None:
        if not (key := cells.get("external_id") or cells.get("email", "").lower()):
            raise InputError("a client needs an e-mail address or an external ID")
        if self._is_first(key, cells):
            self._client(cells, None)

    def accounts(self, cells: Cells) -> None:
        _require(cells, "login")
        server = self._server_of(cells)
        if not self._is_first((server.pk, cells["login"]), cells):
            return
        account = self._accounts.get((server.pk, cells["login"]))
        client = self._client(cells, self._clients_by_pk[account.client_id] if account else None)
        if account is None:
            _require(cells, "currency", "leverage")
            account = models.Account(server=server, login=cells["login"], client=client)
        elif account.client_id != client.pk or cells.get("currency", account.currency) != account.currency:
            raise InputError(
                f"account {account} is held with another client or currency: a senior officer can change that"
            )
        netting = {"netting": cells["netting"] == "true"} if "netting" in cells else {}
        unprotected = {"protection": ""} if cells.get("protection") == "none" else {}
        values = {name: cells[name] for name in _ACCOUNT if name in cells} | netting | unprotected
        self._save(account, values, self._dating(cells))
        self._accounts[server.pk, account.login] = account
        if "rulebook" in cells:
            self._terms(account, cells)
        if "balance" in cells:
            self._balance(account, cells)

    def instruments(self, cells: Cells) -> None:
        _require(cells, "symbol")
        symbol = cells.pop("symbol")
        dating, server, group = self._dating(cells), cells.pop("server", ""), cells.pop("group", "")
        if not self._is_first((symbol.upper(), server.lower(), group.lower(), dating.since), cells):
            return
        lists = {name: cells.pop(name) for name in _LISTS if name in cells}
        cells = {name: text for name, text in cells.items() if name not in ("in_force_from", "mistake")}
        instrument = models.Instrument.objects.filter(symbol__iexact=symbol).first()
        is_new = instrument is None
        if instrument is None:
            instrument = self._new_instrument(symbol, cells, dating, is_scoped=bool(server or group))
        elif not (server or group):
            self._save(instrument, {name: cells.pop(name) for name in ("known_from",) if name in cells})
            self._save(instrument, cells, dating)
        if server or group:
            self._group_settings(instrument, server, group, cells, dating, is_new=is_new)
        for name, text in lists.items():
            model, figure = _LISTS[name]
            for at, number in (each.split("=") for each in text.split(";")):
                held = getattr(instrument, name).filter(at=at).first()
                self._save(held or model(instrument=instrument), {"at": at, figure: number})
        check_settings(instrument)

    def _new_instrument(self, symbol: str, cells: Cells, dating: Dating, *, is_scoped: bool) -> models.Instrument:
        """A group's row gives the whole site only what no instrument can be without."""
        pair = symbol.upper().replace("/", "")
        if len(pair) == 6 and pair.isalpha() and is_currency(pair[3:]):
            cells = {"base": pair[:3], "quote": pair[3:], **cells}
        cells = {"base": symbol, "known_from": dating.since or dating.now, **cells}
        _require(cells, "quote", "digits", "contract_size")
        if cells["known_from"] is dating.now:
            self.doubts.add(_KNOWN_FROM_TODAY)
        own = {*INSTRUMENT_COLUMNS} - {"contract_size"} if is_scoped else set()
        instrument = models.Instrument(symbol=symbol)
        self._save(instrument, {name: value for name, value in cells.items() if name not in own})
        return instrument

    def _group_settings(
        self, instrument: models.Instrument, server: str, group: str, cells: Cells, dating: Dating, *, is_new: bool
    ) -> None:
        for name in cells.keys() - {*INSTRUMENT_COLUMNS, "known_from"}:
            if not is_new and column(models.Instrument, name).to_python(cells[name]) != getattr(instrument, name):
                raise InputError(
                    "it is the same for every server and group: change it in a row with neither", place=name
                )
        scope = {"instrument": instrument, "server": find_server(server) if server else None}
        if (row := models.GroupSettings.objects.filter(**scope, group__iexact=group).first()) is None:
            self._save(row := models.GroupSettings(**scope), {"group": group})
        if "known_from" in cells and dating.since is None:
            dating = replace(dating, since=datetime.fromisoformat(cells["known_from"]))
        self._save(row, {name: cells[name] for name in INSTRUMENT_COLUMNS if name in cells}, dating)

    def _dating(self, cells: Cells) -> Dating:
        since = datetime.fromisoformat(cells["in_force_from"]) if "in_force_from" in cells else None
        return Dating(now=self._now, author=self.author, since=since, is_mistake=cells.get("mistake") == "true")

    def holidays(self, cells: Cells) -> None:
        _require(cells, "date")
        self._list(models.Holiday.objects.filter(date=cells["date"]).first() or models.Holiday(), cells)

    def incidents(self, cells: Cells) -> None:
        _require(cells, "kind", "start", "end")
        cells["symbol"] = self._resolve(cells.get("symbol", ""))
        same = models.Incident.objects.filter(**{name: cells[name] for name in ("kind", "start", "end", "symbol")})
        self._list(same.first() or models.Incident(entered_by=self.author.user), cells)

    def _list(self, row: models.Holiday | models.Incident, cells: Cells) -> None:
        """One entered by hand stays so: it must outlive this import's withdrawal."""
        if row.pk is None:
            self._save(row, cells)
        elif not row.listed_in.exists():
            return
        row.listed_in.add(self.source)

    def _client(self, cells: Cells, owner: models.Client | None) -> models.Client:
        """By external ID, or else by e-mail. Never by name alone: that would show one person another's accounts."""
        values = {name: cells[name] for name in _CLIENT if name in cells}
        if language := values.get("language", "").lower():
            values["language"] = _LANGUAGES.get(language) or language.replace("_", "-").partition("-")[0]
        external_id, email = values.get("external_id", ""), values.get("email", "").lower()
        client = self._clients_by_id.get(external_id)
        if client is None:
            unclaimed = [c for c in self._clients_by_email.get(email, ()) if not (external_id and c.external_id)]
            named = [c for c in unclaimed if values.get("name", c.name).casefold() == c.name.casefold()]
            if owner and not (external_id and owner.external_id) and (not unclaimed or owner in unclaimed):
                client = owner
            elif len(named) == 1:
                client = named[0]
            elif unclaimed:
                raise InputError(f"{email} is also the address of {unclaimed[0]}: tell them apart by an external ID")
        if client is None:
            if "name" not in values:
                raise InputError("this client is not held yet: give the name, or import the clients first")
            client = models.Client()
        if client.user_id and email and email != client.email.lower():
            self.doubts.add("A client whose address changes must set a new password, by a link sent to it.")
        self._save(client, values)
        self._clients_by_pk[client.pk] = client
        if client.external_id:
            self._clients_by_id[client.external_id] = client
        if client.email and client not in self._clients_by_email[client.email.lower()]:
            self._clients_by_email[client.email.lower()].append(client)
        return client

    def _terms(self, account: models.Account, cells: Cells) -> None:
        if (rulebook := self._rulebooks.get(cells["rulebook"].lower())) is None:
            known = ", ".join(self._rulebooks.values())
            raise InputError(f"no rulebook is called {shown(cells['rulebook'])}: there are {known}")
        since = datetime.fromisoformat(cells["in_force_from"]) if "in_force_from" in cells else None
        held = {terms.in_force_from: terms for terms in account.terms.all()}
        if since is None and held:
            if held[max(held)].rulebook == rulebook:
                return
            raise InputError(f"account {account} has other terms already: say from when these apply, in in_force_from")
        terms = held.get(since or EPOCH) or models.AccountTerms(account=account, in_force_from=since or EPOCH)
        if terms.rulebook != rulebook and not self._may_set_terms:
            raise InputError("only a senior officer may set an account's terms: leave out that column")
        self._save(terms, {"rulebook": rulebook})

    def _balance(self, account: models.Account, cells: Cells) -> None:
        if "snapshot_at" not in cells:
            self.doubts.add("A balance with no time in snapshot_at is taken as the one before the log's first row.")
        else:
            self.doubts.add("Each balance is taken as that of an account with no open position or order at the time.")
        snapshot = models.Snapshot(account=account, source=self.source, login=account.login, currency=account.currency)
        values = {"balance": cells["balance"], "credit": cells.get("credit", 0), "taken_at": cells.get("snapshot_at")}
        self._save(snapshot, values)

    def _server_of(self, cells: Cells) -> models.Server:
        if (name := cells.get("server", "")) not in self._servers:
            self._servers[name] = find_server(name) if name else self.server
        if (server := self._servers[name]) is None:
            raise InputError("say which server the account is on, in a server column or with --server")
        return server

    def _is_first(self, key: Hashable, cells: Cells) -> bool:
        if key in self.rows_seen and self.rows_seen[key] != cells:
            raise InputError("an earlier row describes the same thing differently")
        is_first, self.rows_seen[key] = key not in self.rows_seen, dict(cells)
        return is_first

    def _save(self, row: Model, values: Cells, dating: Dating | None = None) -> None:
        """With `dating`, the settings of a row that is already held change only from its time."""
        before, held = {name: getattr(row, name) for name in values}, recording.values_of(row) if row.pk else None
        for name, value in values.items():
            setattr(row, name, value)
        try:
            row.clean_fields(exclude=[field.name for field in row._meta.fields if field.is_relation])
            row.clean()
        except ValidationError as error:
            name, messages = next(iter(error.update_error_dict({}).items()))
            raise InputError(messages[0].messages[0], place="" if name == NON_FIELD_ERRORS else name) from None
        dated: Collection[str] = ()
        if dating and held and isinstance(row, Owner):
            wanted = {name: getattr(row, name) for name in values}
            for name, value in before.items():
                setattr(row, name, value)
            for name, value in date_changes(row, wanted, dating).items():
                setattr(row, name, value)
            dated = dated_columns(row) if wanted != before and not dating.is_mistake else ()
        changed = {name: old for name, old in before.items() if getattr(row, name) != old}
        if row.pk is not None:
            since = f"from {utc_text(dating.since) if dating and dating.since else 'now'} on"
            self.changes += [
                f"It changes the {name.replace('_', ' ')} of {row._meta.verbose_name} {row} "
                f"from {old} to {'nothing' if getattr(row, name) == '' else getattr(row, name)}, "
                f"{since if name in dated else 'for past disputes too'}."
                for name, old in changed.items()
                if old not in (None, "")
            ]
        if row.pk is None or changed:
            row.save()
            if held is None and isinstance(row, models.Account):
                self._new_accounts.add(row.pk)
            # A new client or account is on record in the import itself, and there may be many thousands.
            is_new_record = (
                isinstance(row, models.Client | models.Account)
                or getattr(row, "account_id", None) in self._new_accounts
            )
            if held or not is_new_record:
                recording.saved(row, held, self.author)

    @cached_property
    def _accounts(self) -> dict[tuple[int, str], models.Account]:
        return {(account.server_id, account.login): account for account in models.Account.objects.all()}

    @cached_property
    def _clients_by_pk(self) -> dict[int, models.Client]:
        return models.Client.objects.in_bulk()

    @cached_property
    def _clients_by_id(self) -> dict[str, models.Client]:
        return {client.external_id: client for client in self._clients_by_pk.values() if client.external_id}

    @cached_property
    def _clients_by_email(self) -> dict[str, list[models.Client]]:
        by_email = defaultdict(list)
        for client in self._clients_by_pk.values():
            if client.email:
                by_email[client.email.lower()].append(client)
        return by_email

    @cached_property
    def _rulebooks(self) -> dict[str, str]:
        return {name.lower(): name for name in rulebook_names()}

    @cached_property
    def _may_set_terms(self) -> bool:
        return self.source.received_by is None or self.source.received_by.has_perm("brokerage.add_accountterms")

    @cached_property
    def _resolve(self) -> Resolver:
        return symbol_resolver()


def _require(cells: Cells, *names: str) -> None:
    if missing := [name for name in names if name not in cells]:
        raise InputError(f"this row gives no {' and no '.join(missing)}")
