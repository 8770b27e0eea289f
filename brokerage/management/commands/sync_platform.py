"""`sync_platform`: reads a MetaTrader report database, and has beat keep reading it."""

import gc
import json
import os
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import transaction
from django.utils import timezone

from brokerage.management.reports import worded
from brokerage.market.errors import InputError
from brokerage.market.zones import utc_text
from brokerage.models import PlatformLink

_MOST_SENTENCES = 20


class Command(BaseCommand):
    help = "Reads a MetaTrader 5 or 4 report database. After the first time, beat does so every minute."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "url",
            nargs="?",
            metavar="URL",
            help="mysql://USER@HOST/DATABASE or postgresql://USER@HOST/DATABASE, with the password in it or in "
            "PLATFORM_DATABASE_PASSWORD. Once it is kept, it may be left out",
        )
        parser.add_argument("--server", default="", metavar="NAME", help="the server's name, which is made if new")
        parser.add_argument("--time-zone", default="", metavar="ZONE", help="its clock: Europe/Athens, UTC+2, NY+7")
        parser.add_argument("--terms", default="", metavar="NAME", help="the rulebook of its accounts")
        parser.add_argument("--all", action="store_true", help="compare every row now, as is done each night")
        parser.add_argument("--start-again", action="store_true", help="withdraw every sync, and read all anew")
        parser.add_argument("--json", action="store_true", help="print one JSON object")

    def run_from_argv(self, argv: list[str]) -> None:
        # Millions of short-lived rows would set the collector walking all of Django over and over.
        gc.freeze()
        gc.set_threshold(100_000)
        super().run_from_argv(argv)

    def handle(self, *args: Any, **given: Any) -> None:
        from brokerage.platform_sync.syncing import sync

        try:
            link = self._link(given)
            synced = sync(link.pk, now=timezone.now(), by_hand=True, everything=given["all"])
        except InputError as error:
            raise CommandError(f"nothing was stored: {error}") from None
        if synced is None:
            raise CommandError("another sync of this server took over, so this one stored nothing")
        link.refresh_from_db()
        left_open = synced.left_open if given["json"] else synced.left_open[:_MOST_SENTENCES]
        more = len(synced.left_open) - len(left_open)
        report = {
            "name": str(link),
            "result": "synced" if synced.source else "nothing is new",
            "import": synced.source and synced.source.pk,
            "address": link.address,
            **{name: tally.counts() for name, tally in synced.tallies.items()},
            "accounts_made": synced.accounts_made,
            "instruments_made": synced.instruments_made,
            "records_changed": synced.records_changed or None,
            "newest_row": link.whole_until and utc_text(link.whole_until),
            "doubts": synced.source.doubts if synced.source else [],
            "left_open": left_open + [f"There are {more:,} more."] * bool(more),
        }
        self.stdout.write(json.dumps(report) if given["json"] else worded(report))

    def _link(self, given: dict[str, Any]) -> PlatformLink:
        from brokerage.platform_sync import links
        from brokerage.platform_sync.address import Address
        from brokerage.platform_sync.database import opened
        from brokerage.platform_sync.syncing import check

        held = PlatformLink.objects.filter(server=links.server_named(given["server"])).first()
        if not (given["url"] or held):
            raise InputError("give the URL of the server's report database")
        address = Address.parse(given["url"] or (held.address if held else ""))
        address = address.with_password(address.password or os.environ.get("PLATFORM_DATABASE_PASSWORD", ""))
        if held is None or held.address != str(address) or given["start_again"] or _is_new(address.password, held):
            # A slip must neither leave a server behind, nor replace an address that works.
            is_kept = held and held.address == str(address) and not address.password
            with opened(links.address_of(held) if held and is_kept else address) as database:
                check(database)
        with transaction.atomic():
            if held and given["start_again"]:
                links.start_again(held, now=timezone.now())
            return links.link_server(address, given["server"], time_zone=given["time_zone"], terms=given["terms"])


def _is_new(password: str, link: PlatformLink) -> bool:
    from brokerage.platform_sync.links import address_of

    try:
        return bool(password) and address_of(link).password != password
    except InputError:
        return True
