"""Which server a file belongs to, and what the server and the instruments tell about reading it."""

from dataclasses import replace

from brokerage.evidence.facts import resolve_symbol
from brokerage.evidence.options import ImportOptions
from brokerage.market.errors import InputError
from brokerage.models import Import, Instrument, Server


def find_server(name: str) -> Server | None:
    """The one named, or the only one."""
    servers = list(Server.objects.all())
    if not name:
        return servers[0] if len(servers) == 1 else None
    named = [server for server in servers if server.name == name]
    if not (named := named or [server for server in servers if server.name.casefold() == name.casefold()]):
        known = f"there are {_names()}" if servers else "there is none yet"
        raise InputError(f"no server is called {name!r} ({known}): add it in the admin first")
    return named[0]


def completed(options: ImportOptions, server: Server | None) -> ImportOptions:
    """With the server's clock and the instrument's digits, fixed now so that a later reading gives the same."""
    options = replace(options, platform_zone=server.time_zone if server and not options.feed else "")
    if options.symbol and options.digits is None and not options.feed:
        digits = Instrument.objects.filter(symbol=resolve_symbol(options.symbol)).values_list("digits", flat=True)
        options = replace(options, digits=digits.first())
    options.for_reading()
    return options


def require_server_named(source: Import, *, file: str) -> None:
    if source.server_id is None and Server.objects.count() > 1:
        raise InputError(f"say which server it is from with --server: there are {_names()}", file=file)


def default_server(options: ImportOptions) -> Server | None:
    """The only server, which a first import into an empty database creates."""
    clock = {"time_zone": options.time_zone} if options.time_zone else {}
    return find_server("") if Server.objects.exists() else Server.objects.create(name="Main", **clock)


def _names() -> str:
    return ", ".join(Server.objects.values_list("name", flat=True))
