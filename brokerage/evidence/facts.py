"""Accounts, instruments, incidents and holidays, as the values that a verdict is worked from."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from django.db.models import Q, prefetch_related_objects

from brokerage import models
from brokerage.evidence.settings import Listings, Scope, account_settings, scope_of
from brokerage.evidence.unproven import unproven_of
from brokerage.market.accounts import (
    Account,
    Deficit,
    Freeze,
    Holding,
    LeverageTier,
    Platform,
    PrintedState,
    TierBasis,
    Unproven,
)
from brokerage.market.events import OrderType, Side
from brokerage.market.incidents import Incident, IncidentKind
from brokerage.market.instruments import Instrument, match_symbol
from brokerage.market.money import total

Resolver = Callable[[str], str]


def symbol_resolver() -> Resolver:
    """`resolve_symbol` for many symbols, at the cost of one query."""
    instruments = list(models.Instrument.objects.only("symbol", "aliases"))
    names = {alias: instrument.symbol for instrument in instruments for alias in instrument.alias_list}
    names |= {instrument.symbol: instrument.symbol for instrument in instruments}

    @cache
    def resolve(written: str) -> str:
        name = match_symbol(written, names) if written else None
        return names[name] if name else written.strip().upper().replace("/", "")

    return resolve


def resolve_symbol(written: str) -> str:
    """The instrument that a file means. A symbol that names none comes back in capitals, without its slash."""
    return symbol_resolver()(written)


def account_value(account: models.Account, *, before: datetime) -> Account:
    return account_values([account], before=before)[account.pk]


def account_values(
    accounts: Iterable[models.Account], *, before: datetime, most_printed: int = 3
) -> dict[int, Account]:
    """By primary key, each with its latest snapshot at or before `before`, in a fixed number of queries.

    Each also has the figures of the next few statements, to check the replay against.
    """
    accounts = list(accounts)
    related = ("server", "leverage_changes", "leverage_tiers", "freezes", "deficits", "former_settings")
    prefetch_related_objects(accounts, *related)
    unproven = unproven_of(accounts)
    snapshots, resolve = _snapshots(accounts, before, most_printed), symbol_resolver()
    return {
        account.pk: _account(account, *snapshots[account.pk], resolve, unproven[account.pk]) for account in accounts
    }


def _snapshots(
    accounts: Sequence[models.Account], before: datetime, most_printed: int
) -> dict[int, tuple[models.Snapshot | None, list[models.Snapshot]]]:
    by_login = {(account.server_id, account.login): account for account in accounts}
    candidates = (
        models.Snapshot.objects.filter(Q(account__in=accounts) | Q(login__in={account.login for account in accounts}))
        .filter(Q(source=None) | Q(source__status=models.Import.Status.ACTIVE))
        .filter(Q(taken_at=None) | Q(taken_at__lte=before) | Q(account=None))
        .values_list("pk", "account", "source__server", "login", "currency", "taken_at", "source")
    )
    ranked, later = defaultdict(list), defaultdict(list)
    for pk, account_id, server_id, login, currency, taken_at, source_id in candidates:
        named = by_login.get((server_id, login))
        if account_id is None and named and currency in ("", named.currency):
            account_id = named.pk
        if taken_at and taken_at > before:
            later[account_id].append((taken_at, pk))
        else:
            # The latest wins; at the same moment an officer's entry beats a file's.
            ranked[account_id].append((taken_at is not None, taken_at or before, source_id is None, pk))
    chosen = {account.pk: max(ranked[account.pk])[-1] for account in accounts if ranked[account.pk]}
    printed = {account.pk: [pk for _, pk in sorted(later[account.pk])[:most_printed]] for account in accounts}
    wanted = [*chosen.values(), *(pk for each in printed.values() for pk in each)]
    loaded = models.Snapshot.objects.filter(pk__in=wanted).prefetch_related("holdings").in_bulk()
    return {pk: (loaded.get(chosen.get(pk, 0)), [loaded[each] for each in own]) for pk, own in printed.items()}


def _account(
    account: models.Account,
    snapshot: models.Snapshot | None,
    later: Sequence[models.Snapshot],
    resolve: Resolver,
    unproven: Sequence[Unproven],
) -> Account:
    platform = account.platform or account.server.platform
    tiers = sorted(account.leverage_tiers.all(), key=lambda tier: (tier.up_to is None, tier.up_to))
    return Account(
        login=account.login,
        currency=account.currency,
        balance=snapshot.balance if snapshot else None,
        credit=snapshot.credit if snapshot else Decimal(0),
        snapshot_at=snapshot.taken_at if snapshot else None,
        holdings=tuple(_holding(holding, resolve) for holding in snapshot.holdings.all()) if snapshot else (),
        platform=Platform(platform) if platform else None,
        netting=account.netting,
        tier_basis=TierBasis(account.tier_basis) if account.tier_basis else None,
        leverage_tiers=tuple(LeverageTier(leverage=tier.leverage, up_to=tier.up_to) for tier in tiers),
        max_volume=account.max_volume,
        max_orders=account.max_orders,
        freezes=tuple(Freeze(start=freeze.start, end=freeze.end) for freeze in account.freezes.all()),
        deficits=tuple(Deficit(login=d.login, at=d.at, amount=d.amount) for d in account.deficits.all()),
        printed=tuple(_printed(each, each.taken_at) for each in later if each.taken_at),
        unproven=(*unproven, *([Unproven.BALANCE] if snapshot and snapshot.is_presumed else [])),
        **account_settings(account),
    )


def _printed(snapshot: models.Snapshot, at: datetime) -> PrintedState:
    accrued = total(each.accrued for each in snapshot.holdings.all())
    return PrintedState(at=at, balance=snapshot.balance, margin=snapshot.margin, accrued=accrued)


def _holding(holding: models.Holding, resolve: Resolver) -> Holding:
    return Holding(
        ticket=holding.ticket,
        symbol=resolve(holding.symbol),
        side=Side(holding.side),
        volume=holding.volume,
        price=holding.price,
        opened_at=holding.opened_at,
        order_type=OrderType(holding.order_type) if holding.order_type else None,
        stop_loss=holding.stop_loss,
        take_profit=holding.take_profit,
        accrued=holding.accrued,
    )


def contract_sizes() -> dict[str, Decimal]:
    return dict(models.Instrument.objects.values_list("symbol", "contract_size"))


def instrument_values(
    account: models.Account | None = None, *, dealt: Collection[str] | None = None
) -> dict[str, Instrument]:
    """With that account's settings and their history; `dealt` spares reading that of other symbols.

    With no account, each has just the whole site's latest settings.
    """
    if account:
        scope = scope_of(account)
        return Listings(dealt=dealt, scope=scope).instruments(scope)
    return {symbol: each.versions[-1] for symbol, each in Listings(dealt=(), scope=Scope()).instruments().items()}


def incident_values(start: datetime, end: datetime) -> tuple[Incident, ...]:
    """Those that touch the interval, in the order in which they were entered."""
    resolve = symbol_resolver()
    return tuple(
        Incident(kind=IncidentKind(row.kind), start=row.start, end=row.end, symbol=resolve(row.symbol))
        for row in models.Incident.objects.filter(start__lte=end, end__gte=start).order_by("pk")
    )


def holiday_dates() -> frozenset[date]:
    return frozenset(models.Holiday.objects.values_list("date", flat=True))
