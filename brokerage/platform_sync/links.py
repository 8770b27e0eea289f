"""Ties a server to its report database, and keeps the password encrypted."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction

from brokerage import models
from brokerage.access.authenticator_secrets import UnreadableSecret, decrypt, encrypt
from brokerage.changes import recording
from brokerage.evidence.rulebooks import rulebook_names
from brokerage.evidence.runs import changing_evidence
from brokerage.market.errors import InputError
from brokerage.market.zones import parse_zone
from brokerage.platform_sync.address import Address

_AUTHOR = recording.Author(None, "sync_platform, on the command line")
_ACTIVE = models.Import.Status.ACTIVE


def server_named(name: str) -> models.Server | None:
    """With no name, the only one."""
    servers = list(models.Server.objects.all())
    if not name and len(servers) != 1:
        raise InputError("say which server it is with --server")
    named = [each for each in servers if not name or each.name.casefold() == name.strip().casefold()]
    return min(named, key=lambda each: each.name != name, default=None)


@transaction.atomic
def link_server(address: Address, name: str, *, time_zone: str = "", terms: str = "") -> models.PlatformLink:
    """Makes the server if there is none of that name. It never changes a clock or terms that evidence rests on."""
    server = server_named(name)
    if server is None and not (time_zone and terms):
        raise InputError(f"there is no server {name!r} yet: give its --time-zone and its --terms")
    server = server or models.Server(name=name.strip())
    before = recording.held_values(server)
    if time_zone and (before is None or not _is_same_zone(time_zone, server.time_zone)):
        if before and server.imports.filter(status=_ACTIVE, log_files__isnull=False).exists():
            raise InputError(
                f"the evidence of {server} was read on the clock {server.time_zone}. If that is wrong, withdraw its "
                "logs, and run this with --start-again"
            )
        server.time_zone = str(parse_zone(time_zone))
    if terms:
        _choose_terms(server, terms)
    elif not server.has_stated_terms:
        raise InputError(f"nobody has said which terms the accounts of {server} are under: give --terms")
    try:
        server.full_clean()
    except ValidationError as error:
        raise InputError(f"the server cannot be made: {error.messages[0]}") from None
    server.save()
    recording.saved(server, before, _AUTHOR)
    link = models.PlatformLink.objects.filter(server=server).first() or models.PlatformLink(server=server)
    # The address alone, as a page shows it, keeps the password that it had.
    if address.password or link.address != str(address):
        link.encrypted_password = encrypt(address.password) if address.password else ""
    link.address, link.platform = str(address), link.platform or server.platform
    if not (link.pk and link.syncs.filter(status=_ACTIVE).exists()):
        link.time_zone = server.time_zone
    link.save(update_fields=["address", "encrypted_password", "platform", "time_zone"] if link.pk else None)
    return link


def start_again(link: models.PlatformLink, *, now: datetime) -> int:
    """Withdraws every sync, so that the next reads the whole database anew. Gives how many there were."""
    with changing_evidence():
        blank: dict[str, object] = {
            "bookmarks": {},
            "synced_at": None,
            "compared_at": None,
            "whole_from": None,
            "whole_until": None,
        }
        models.PlatformLink.objects.filter(pk=link.pk).update(claim="", **blank)
        withdrawal = {"withdrawn_at": now, "withdrawal_reason": "The whole database was to be read anew."}
        return link.syncs.filter(status=_ACTIVE).update(status=models.Import.Status.WITHDRAWN, **withdrawal)


def address_of(link: models.PlatformLink) -> Address:
    try:
        password = decrypt(link.encrypted_password) if link.encrypted_password else ""
    except UnreadableSecret:
        raise InputError("no key here decrypts its password: run sync_platform with the whole URL again") from None
    return Address.parse(link.address).with_password(password)


def encrypt_passwords_anew() -> None:
    """Under the present key. One that no key decrypts is left for its next sync to report."""
    for link in models.PlatformLink.objects.exclude(encrypted_password=""):
        try:
            token = encrypt(decrypt(link.encrypted_password))
        except UnreadableSecret:
            continue
        models.PlatformLink.objects.filter(pk=link.pk).update(encrypted_password=token)


def require_same_clock(link: models.PlatformLink) -> None:
    if not _is_same_zone(link.time_zone, link.server.time_zone):
        raise InputError(
            f"its rows were read on the clock {link.time_zone}, and the server's is now {link.server.time_zone}. "
            "Put that back, or run sync_platform with --start-again"
        )


def _is_same_zone(one: str, other: str) -> bool:
    return str(parse_zone(one)) == str(parse_zone(other))


def _choose_terms(server: models.Server, terms: str) -> None:
    names = {each.lower(): each for each in rulebook_names()}
    if (rulebook := names.get(terms.strip().lower())) is None:
        raise InputError(f"no rulebook is called {terms!r}: there are {', '.join(names.values())}")
    if server.pk and server.has_stated_terms and server.rulebook != rulebook:
        raise InputError(f"the accounts of {server} are under {server.rulebook}: a senior officer can change that")
    server.rulebook, server.are_terms_chosen = rulebook, True
