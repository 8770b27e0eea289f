"""A report database's URL, with its password held apart so that it is never shown."""

from dataclasses import dataclass, field, replace
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from brokerage.market.errors import InputError

_SCHEMES = {"mysql": "mysql", "mariadb": "mysql", "postgres": "postgresql", "postgresql": "postgresql"}
_OPTIONS = {
    "mysql": ("ssl_ca", "ssl_cert", "ssl_key", "unix_socket"),
    "postgresql": ("sslmode", "sslrootcert", "sslcert", "sslkey", "host", "schema"),
}
_FORM = "mysql://USER:PASSWORD@HOST/DATABASE or postgresql://USER:PASSWORD@HOST/DATABASE"


@dataclass(frozen=True, kw_only=True)
class Address:
    scheme: str
    user: str
    host: str
    port: int | None
    database: str
    options: dict[str, str]
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, url: str) -> "Address":
        """No error repeats any part of the URL: a slip in it may put the password anywhere."""
        try:
            parts = urlsplit(url.strip())
            port, options = parts.port, dict(parse_qsl(parts.query))
        except ValueError:
            parts = None
        if parts is None or parts.fragment or "@" in parts.path + parts.query or not url.isprintable():
            raise InputError(f"the URL cannot be read. Write {_FORM}, with any / ? # in the password as %2F %3F %23")
        if (scheme := _SCHEMES.get(parts.scheme.lower())) is None or not parts.path.strip("/"):
            raise InputError(f"the URL must be {_FORM}")
        password = options.pop("password", "") or unquote(parts.password or "")
        if not options.keys() <= {*_OPTIONS[scheme]}:
            raise InputError(f"the URL has an option that is not known: there are {', '.join(_OPTIONS[scheme])}")
        return cls(
            scheme=scheme,
            user=unquote(parts.username or ""),
            host=parts.hostname or "",
            port=port,
            database=unquote(parts.path.strip("/")),
            options=options,
            password=password,
        )

    def with_password(self, password: str) -> "Address":
        return replace(self, password=password)

    def scrubbed(self, text: str) -> str:
        return text.replace(self.password, "***") if self.password else text

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        place = f"{quote(self.user, safe='')}@" * bool(self.user) + host + f":{self.port}" * bool(self.port)
        return f"{self.scheme}://{place}/{quote(self.database)}" + f"?{urlencode(self.options)}" * bool(self.options)
