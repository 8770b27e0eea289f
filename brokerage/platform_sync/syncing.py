"""One sync: reads what is new or changed, and makes all of it count at one stroke."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.utils import timezone

from brokerage import models
from brokerage.evidence.facts import symbol_resolver
from brokerage.evidence.runs import Superseded, changing_evidence
from brokerage.evidence.signals import announce_change
from brokerage.evidence.synced_log import withdrawn_since_restored
from brokerage.inference.gaps import unknown_symbol_test
from brokerage.inference.samples import Samples
from brokerage.market.accounts import Platform, Unproven
from brokerage.market.errors import InputError
from brokerage.market.events import Event, EventKind
from brokerage.market.zones import parse_zone, utc_text
from brokerage.platform_sync import openings
from brokerage.platform_sync.accounts import shelve_accounts
from brokerage.platform_sync.catalogue import Catalogue, User, platform_of
from brokerage.platform_sync.cells import ServerClock, figure
from brokerage.platform_sync.database import Database, opened
from brokerage.platform_sync.instruments import shelve_instruments, wanted_symbols
from brokerage.platform_sync.journals import Journal, Mt4Trades, Mt5Deals, Mt5Orders
from brokerage.platform_sync.links import address_of, require_same_clock
from brokerage.platform_sync.mirror import Mirror, Tally
from brokerage.platform_sync.mt5_settings import Group, Record, cannot_be_followed
from brokerage.platform_sync.runs import SyncRun
from brokerage.platform_sync.scanning import Scan
from brokerage.platform_sync.shelving import Shelf

logger = logging.getLogger(__name__)
# Should the night's comparison be missed, the next sync makes it.
_COMPARED_EVERY = timedelta(hours=25)
# A platform with more accounts, symbols and group settings than this has them all read only now and then.
_FEW_SETTINGS, _SETTINGS_EVERY = 20_000, timedelta(minutes=15)
_CLOCK_SLACK = timedelta(minutes=10)
_MOST_LEFT_OPEN = 500


@dataclass
class Synced:
    # None where nothing was new.
    source: models.Import | None = None
    tallies: dict[str, Tally] = field(default_factory=dict)
    accounts_made: list[str] = field(default_factory=list)
    instruments_made: list[str] = field(default_factory=list)
    records_changed: int = 0
    left_open: list[str] = field(default_factory=list)


def sync(link_id: int, *, now: datetime, by_hand: bool = False, everything: bool = False) -> Synced | None:
    """None if another sync is at work. A failure keeps nothing, is noted on the link, and raises InputError."""
    if (run := SyncRun.claim(link_id, now, by_hand=by_hand)) is None:
        return None
    try:
        require_same_clock(run.link)
        with opened(address_of(run.link)) as database:
            reading = _Reading(run, database, everything=everything)
        return reading.store()
    except Superseded:
        run.give_up("")
        return None
    except InputError as error:
        run.give_up(str(error))
        raise
    except BaseException as error:
        run.give_up(f"an unexpected fault ({type(error).__name__}); see the log" * isinstance(error, Exception))
        raise


def check(database: Database) -> None:
    """Raises InputError if it is no report database that can be read."""
    journal = Mt5Deals if platform_of(database) is Platform.MT5 else Mt4Trades
    for table in journal(ServerClock(UTC)).tables(database.tables):
        table.require(journal.needed)


def sync_on_schedule(link_id: int) -> None:
    try:
        if models.PlatformLink.objects.filter(pk=link_id, is_paused=False).exists():
            sync(link_id, now=timezone.now())
    except InputError as error:
        logger.warning("Could not sync report database %s: %s", link_id, error)


class _Reading:
    """Asks the platform for all that a sync needs, so that its database is let go before ours is locked."""

    def __init__(self, run: SyncRun, database: Database, *, everything: bool) -> None:
        self.run, link = run, run.link
        self.platform = platform_of(database)
        if link.platform not in ("", self.platform):
            raise InputError(f"this database is of {self.platform.upper()}, and the server of {link.platform.upper()}")
        is_overdue = link.compared_at is None or (not run.restores and run.now - link.compared_at > _COMPARED_EVERY)
        is_owed = (run.restores and bool(withdrawn_since_restored(link))) or (
            link.is_comparison_due and not run.restores
        )
        self.is_whole = everything or is_overdue or is_owed
        self.sums = defaultdict[str, openings.Sums](openings.Sums)
        self.samples, self.digits, self.booked_rates = (
            Samples(unknown_symbol_test()),
            dict[str, int](),
            dict[str, Decimal](),
        )
        self.mirrors: list[Mirror] = []
        self.bookmarks: dict[str, Any] = {"settings_rows": link.bookmarks.get("settings_rows", 0)}
        self.shelf, catalogue = Shelf(run), Catalogue(database, self.platform)
        clock = ServerClock(parse_zone(link.time_zone))
        kinds = (Mt5Deals, Mt5Orders) if self.platform is Platform.MT5 else (Mt4Trades,)
        digits = catalogue.digits()
        for journal in (kind(clock, digits) for kind in kinds):
            self._read_journal(database, journal, accepts_losses=everything)
        self._read_catalogue(catalogue)

    @property
    def logins(self) -> set[str]:
        return {login for each in self.mirrors for login in each.tally.logins}

    @property
    def dealt(self) -> set[str]:
        return {symbol for each in self.mirrors for _, symbol in each.tally.traded}

    def _read_journal(self, database: Database, journal: Journal, *, accepts_losses: bool) -> None:
        old, tables = self.run.link.bookmarks.get(journal.name, {}), journal.tables(database.tables)
        try:
            for table in tables:
                table.require(journal.needed)
            if (
                lost := set(old.get("tables", ())) - {each.name.lower() for each in tables}
                if not accepts_losses
                else ()
            ):
                raise InputError(
                    f"the table {min(lost)} is gone, or this user may no longer select it. If it is gone for good, run "
                    "sync_platform with --all"
                )
            self.shelf.tell(journal.name, "")
        except InputError as error:
            if journal.is_booked:
                raise
            self.shelf.tell(journal.name, f"Pending orders are not read: {error}.")
            self.bookmarks[journal.name], tables = old, []
        if not tables:
            return
        if isinstance(journal, Mt5Deals):
            journal.has_reversals = old.get("has_reversals", False)
        self.mirrors.append(mirror := Mirror(self.run, journal, self))
        scan, names = Scan(database, tables, mirror, old), sorted(each.name.lower() for each in tables)
        if not accepts_losses:
            scan.require_recent_rows()
        if self.is_whole or old.get("tables") != names:
            scan.everything()
        else:
            scan.recent()
        about = {"tables": names, "has_reversals": getattr(journal, "has_reversals", False)}
        self.bookmarks[journal.name] = scan.bookmark(self.run.now) | about

    def superseded(self, event: Event) -> None:
        self.sums[event.login].add(event, -1)

    def stored(self, event: Event, row: str) -> None:
        self.sums[event.login].add(event)
        if self.platform is Platform.MT4 and event.symbol:
            self.samples.add(event)
            if self.samples.wants(event.symbol):
                cells = self.mirrors[-1].journal.cells(row)
                if cells["digits"].isdecimal():
                    self.digits[event.symbol] = max(int(cells["digits"]), self.digits.get(event.symbol, 0))
                if event.kind is EventKind.CLOSE and cells["conv_rate2"][:1].isdecimal():
                    self.booked_rates[event.ticket] = figure(cells["conv_rate2"])

    def _read_catalogue(self, catalogue: Catalogue) -> None:
        link, is_unknown = self.run.link, unknown_symbol_test()
        self.reads_settings = (
            self.is_whole
            or self.run.restores
            or self.bookmarks["settings_rows"] <= _FEW_SETTINGS
            or self.run.now - (link.settings_read_at or self.run.now) >= _SETTINGS_EVERY
            or any(is_unknown(each) and f"symbol {each}" not in link.left_open for each in self.dealt)
        )
        self.users: dict[str, User] = {
            each.login: each for each in catalogue.users(None if self.reads_settings else self.logins)
        }
        self.symbols: list[Record] = []
        self.groups: list[Group] = []
        self.unproven = link.unproven
        if not self.reads_settings:
            return
        in_use = {(each.values["group"] or "").casefold() for each in self.users.values()}
        self.symbols = wanted_symbols(self.shelf, catalogue.symbols, self.dealt)
        self.groups, are_unlinked = catalogue.groups(in_use), catalogue.has_unlinked_overrides()
        self.unproven = {name: [Unproven.STOP_OUT_LEVEL] for name in catalogue.groups_stopped_out_in_money() & in_use}
        for group in self.groups:
            if are_unlinked or cannot_be_followed(group, self.symbols):
                self.unproven.setdefault(group.name.casefold(), []).append(Unproven.GROUP_SETTINGS)
        self.bookmarks["settings_rows"] = catalogue.rows_read

    def store(self) -> Synced:
        run, link = self.run, self.run.link
        synced = Synced(tallies={each.journal.name: each.tally for each in self.mirrors})
        lacking = self._lacking_an_opening()
        with changing_evidence(), run.batch():
            netting = {login for each in self.mirrors for login in getattr(each.journal, "netting", ())}
            synced.accounts_made, synced.records_changed = shelve_accounts(self.shelf, [*self.users.values()], netting)
            self._shelve_instruments(synced)
            openings.shelve_openings(self.shelf, lacking, self.sums)
            self._tell_of_the_rest()
            synced.left_open = sorted(self.shelf.left_open.values())
            changes = self._link_changes()
            if run.source_id or synced.accounts_made:
                synced.source = self._activate(synced)
            run.update_link(**changes)
            if not link.server.platform:
                models.Server.objects.filter(pk=link.server_id).update(platform=self.platform)
        return synced

    def _lacking_an_opening(self) -> list[User]:
        """An account that once failed to add up is tried again only at night, as that reads its whole history."""
        link, logins = self.run.link, set(self.users)
        if not self.is_whole:
            said = self.shelf.last_said([f"account {each}" for each in logins])
            untried = {each for each in self.logins if f"balance {each}" not in link.left_open}
            logins = {each for each in logins if f"account {each}" not in said or each in untried}
        lacking = openings.without_opening(link, logins)
        openings.add_earlier_syncs(self.run, lacking, self.sums)
        return [self.users[each] for each in lacking]

    def _shelve_instruments(self, synced: Synced) -> None:
        synced.instruments_made, changed = shelve_instruments(self.shelf, self.symbols, self.groups)
        synced.records_changed += changed
        if self.platform is Platform.MT4 and any(map(unknown_symbol_test(), self.dealt)):
            from brokerage.inference.instruments import infer_instruments  # It brings the quote base's libraries.

            currencies = {login: code for login, each in self.users.items() if (code := each.values["currency"])}
            source = self.run.source
            causes = infer_instruments(
                self.samples,
                currencies,
                source,
                self.shelf.dating.author,
                digits=self.digits,
                booked_rates=self.booked_rates,
            )
            for symbol, cause in causes.items():
                self.shelf.tell(f"symbol {symbol}", f"No instrument was made for {symbol}: {cause}.")
            synced.instruments_made = list(source.inferences.values_list("instrument__symbol", flat=True))

    def _tell_of_the_rest(self) -> None:
        shelf, is_unknown = self.shelf, unknown_symbol_test()
        for login in self.logins - self.users.keys():
            shelf.tell(f"account {login}", f"Login {login} has rows, and is not among the platform's accounts.")
        for symbol in filter(is_unknown, self.dealt):
            shelf.left_open.setdefault(
                f"symbol {symbol}", f"No instrument was made for {symbol}: the platform does not list it."
            )
        for subject, sentence in list(shelf.left_open.items()):
            if sentence.startswith("No instrument") and not is_unknown(subject.removeprefix("symbol ")):
                shelf.tell(subject, "")
        told = {
            Unproven.STOP_OUT_LEVEL: "Stop outs go to an officer in these groups, whose level is a sum of money",
            Unproven.GROUP_SETTINGS: "Complaints go to an officer in these groups, whose own settings cannot be "
            "matched to symbols without mt5_symbols.Path and Group_ID",
        }
        for kind, sentence in told.items():
            names = sorted(name for name, kinds in self.unproven.items() if kind in kinds)
            shelf.tell(kind, f"{sentence}: {', '.join(names)}." * bool(names))
        newest = max((each.tally.last for each in self.mirrors if each.tally.last), default=None)
        if newest:
            ahead = f"A row is dated {utc_text(newest)}, which is still to come: the server's time zone may be wrong."
            shelf.tell("clock", ahead * (newest > timezone.now() + _CLOCK_SLACK))

    def _link_changes(self) -> dict[str, Any]:
        link, now = self.run.link, self.run.now
        booked = [each.tally for each in self.mirrors if each.journal.is_booked]
        firsts = filter(None, (link.whole_from, *(each.first for each in booked)))
        lasts = filter(None, (link.whole_until, *(each.last and min(each.last, now) for each in booked)))
        # What concerns single accounts gives way first.
        left_open = sorted(self.shelf.left_open.items(), key=lambda each: each[0].startswith(("account", "balance")))
        return {
            "claim": "",
            "error": "",
            "failing_since": None,
            "synced_at": now,
            "platform": self.platform,
            "whole_from": min(firsts, default=None),
            "whole_until": max(lasts, default=None),
            "bookmarks": self.bookmarks,
            "unproven": self.unproven,
            "left_open": dict(left_open[:_MOST_LEFT_OPEN]),
            **({"settings_read_at": now} if self.reads_settings else {}),
            **({"compared_at": now, "is_comparison_due": False} if self.is_whole else {}),
            **({"restored_at": now} if self.is_whole and self.run.restores else {}),
        }

    def _activate(self, synced: Synced) -> models.Import:
        source, tallies, now = self.run.source, [each.tally for each in self.mirrors], timezone.now()
        symbols = sorted(set(map(symbol_resolver(), self.dealt)))
        for mirror in self.mirrors:
            mirror.finish()
        self.run.update_source(
            status=models.Import.Status.ACTIVE,
            activated_at=now,
            changed_at=now,
            sha256=self.run.sha256,
            size=self.run.size,
            logins=sorted(self.logins),
            symbols=symbols,
            covers_from=min((each.first for each in tallies if each.first), default=None),
            covers_until=max((each.last for each in tallies if each.last), default=None),
            previews=[{"name": name, "counts": each.counts()} for name, each in synced.tallies.items() if each.rows],
            doubts=[doubt for name, each in synced.tallies.items() for doubt in each.doubts(name)],
            percent_read=100,
            rows_read=sum(each.rows for each in tallies),
            lines_unread=sum(each.unread for each in tallies),
        )
        announce_change(source.pk)
        return models.Import.objects.get(pk=source.pk)
