"""MAILBOX_URL, taken apart. No message here repeats any of it, as it holds the password."""

from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from django.conf import settings
from django.core.checks import Warning as CheckWarning

from brokerage.market.errors import InputError

_PORTS = {"imaps": 993, "imap+ssl": 993, "imap+tls": 143}
_HOW = (
    "write MAILBOX_URL like imaps://user:password@host/INBOX, or with imap+tls:// for STARTTLS, "
    "and percent-encode any / ? # % [ ] in the password"
)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    user: str
    password: str = field(repr=False)
    folder: str
    starts_tls: bool

    def __str__(self) -> str:
        return f"{self.user} at {self.host}:{self.port}/{self.folder}"


def parse(url: str) -> Address:
    try:
        parts = urlsplit(url)
        port = parts.port or _PORTS[parts.scheme]
    except (ValueError, KeyError):
        raise InputError(_HOW) from None
    is_cut_short = parts.query or parts.fragment or "@" in parts.path
    if is_cut_short or not (parts.scheme in _PORTS and parts.hostname and parts.username and parts.password):
        raise InputError(_HOW)
    folder = unquote(parts.path.strip("/")) or "INBOX"
    return Address(
        parts.hostname, port, unquote(parts.username), unquote(parts.password), folder, parts.scheme == "imap+tls"
    )


def check_mailbox_url(**_: object) -> list[CheckWarning]:
    """A warning, as an error would stop every command, and payments with them."""
    try:
        if settings.MAILBOX_URL:
            parse(settings.MAILBOX_URL)
    except InputError as error:
        return [CheckWarning(f"No mail is collected: {error}", id="disputes.W010")]
    return []
