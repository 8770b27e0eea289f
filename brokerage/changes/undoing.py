"""One person's changes, and the records as they would stand without them."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from django.apps import apps
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import BinaryField, Model, Q

from brokerage.changes.recording import values_of
from brokerage.models import Account, Change, Import, Incident, Instrument

_INCIDENT = Incident._meta.label_lower
# Nothing can be judged without these, so to add one is to supply what was missing.
_NEEDED = ("brokerage.account", "brokerage.client", "brokerage.server", "disputes.terms")


@dataclass(frozen=True)
class Doings:
    """Newest first."""

    changes: Sequence[Change]
    incidents: Sequence[Incident]
    withdrawals: Sequence[Import]

    def __bool__(self) -> bool:
        return bool(self.changes or self.incidents or self.withdrawals)

    def overriding(self) -> "Doings":
        """Without what only adds a row or fills a blank."""
        return replace(self, changes=[each for each in self.changes if _overrides(each)])

    def with_each_addition(self) -> Iterator["Doings"]:
        """The overriding ones with all additions, and then with those to each kind of record."""
        kinds = dict.fromkeys(each.model for each in self.changes if not _overrides(each))
        yield from [self] if kinds else []
        for kind in kinds if len(kinds) > 1 else ():
            yield replace(self, changes=[c for c in self.changes if c.model == kind or _overrides(c)])

    def in_words(self) -> list[str]:
        told = [
            *((each.at, str(each)) for each in self.changes),
            *((each.entered_at, f"Entered the incident {each}") for each in self.incidents),
            *((each.withdrawn_at or each.received_at, f"Withdrew {str(each).lower()}") for each in self.withdrawals),
        ]
        return [text for _, text in sorted(told, reverse=True)]


def _overrides(change: Change) -> bool:
    """A server's first terms fill a blank, though it had a default in their place."""
    first_terms = {"are_terms_chosen", "rulebook"} if "are_terms_chosen" in change.before else set()
    return any(value for name, value in change.before.items() if name not in first_terms)


def doings_of(user: User, account: Account, *, symbols: Collection[str], since: datetime) -> Doings:
    """All that may bear on a dispute of the account about those symbols, whose events begin at `since`."""
    instruments = Instrument.objects.filter(symbol__in=symbols).values_list("pk", flat=True)
    scopes = ["", f"account:{account.pk}", *(f"instrument:{pk}" for pk in instruments)]
    changes = Change.objects.filter(actor=user, scope__in=scopes).exclude(
        action=Change.Action.ADDED, model__in=(*_NEEDED, _INCIDENT)
    )
    withdrawn = Import.objects.filter(withdrawn_by=user, status=Import.Status.WITHDRAWN, feed="")
    of_quotes = Q(quote_files__day__gte=since.date())
    speaks_for_it = Q(server_wide=True) | Q(link__isnull=False) | Q(log_files__covered_logins__login=account.login)
    of_logs = Q(server=account.server_id) & speaks_for_it
    bearing = [withdrawn.filter(each).values("pk") for each in (of_quotes, of_logs, Q(snapshots__login=account.login))]
    return Doings(
        changes=list(changes),
        incidents=list(Incident.objects.filter(entered_by=user, end__gte=since)),
        withdrawals=list(withdrawn.filter(Q(pk__in=bearing[0]) | Q(pk__in=bearing[1]) | Q(pk__in=bearing[2]))),
    )


@contextmanager
def undone(doings: Doings, *, in_place: bool = False) -> Iterator[None]:
    """Nothing that happens within is kept. With `in_place`, a withdrawn import ousts what was imported instead."""
    with transaction.atomic():
        try:
            for change in doings.changes:
                _undo(change)
            own = {change.actor_id for change in doings.changes if change.model == _INCIDENT}
            # Those that the changes brought back may be this person's own as well.
            Incident.objects.filter(Q(pk__in=[each.pk for each in doings.incidents]) | Q(entered_by__in=own)).delete()
            # Quotes never stand beside others of their time: the first imported count.
            replaced = (each for each in doings.withdrawals if in_place or each.quote_files.exists())
            ousted = [each.pk for source in replaced for each in _successors(source)]
            Import.objects.filter(pk__in=ousted).update(status=Import.Status.WITHDRAWN)
            Import.objects.filter(pk__in=[each.pk for each in doings.withdrawals]).update(status=Import.Status.ACTIVE)
            yield
        finally:
            transaction.set_rollback(True)


def _undo(change: Change) -> None:
    model = apps.get_model(change.model)
    rows = model._default_manager.filter(pk=change.row_id)
    if change.action == Change.Action.ADDED:
        rows.delete()
    elif change.action == Change.Action.REMOVED:
        if not _is_taken(model, change):
            model._default_manager.create(pk=change.row_id, **_parsed(model, change.before))
    elif row := rows.first():
        # A value that somebody has set since is theirs.
        now = values_of(row)
        old = {name: value for name, value in change.before.items() if now.get(name) == change.after[name]}
        if values := _parsed(model, old):
            rows.update(**values)


def _is_taken(model: type[Model], change: Change) -> bool:
    """Whether the row has been entered again, as a holiday can be."""
    unique = [each.attname for each in model._meta.fields if each.unique and not each.primary_key]
    return any(model._default_manager.filter(**{name: change.before[name]}).exists() for name in unique)


def _parsed(model: type[Model], values: dict[str, str | None]) -> dict[str, Any]:
    fields = [each for each in model._meta.fields if each.attname in values and not isinstance(each, BinaryField)]
    return {each.attname: each.to_python(values[each.attname]) for each in fields}


def _successors(source: Import) -> Iterator[Import]:
    later = Import.objects.filter(status=Import.Status.ACTIVE, feed="", activated_at__gt=source.activated_at)
    if source.covers_from and source.covers_until:
        later = later.filter(covers_from__lte=source.covers_until, covers_until__gte=source.covers_from)
    for other in later.filter(kind=source.kind, server=source.server_id).defer("previews"):
        if not {*other.logins, *other.symbols}.isdisjoint([*source.logins, *source.symbols]):
            yield other
