"""The retail protections' caps and dates."""

from datetime import UTC, datetime

from tests.simulation.market import micros

STARTS = {
    "esma": micros(datetime(2018, 8, 1, tzinfo=UTC)),
    "fca": micros(datetime(2019, 8, 1, tzinfo=UTC)),
    "asic": micros(datetime(2021, 3, 29, tzinfo=UTC)),
}
_CAPS = {
    "major_pair": 30,
    "minor_pair": 20,
    "gold": 20,
    "major_index": 20,
    "commodity": 10,
    "index": 10,
    "share": 5,
    "crypto": 2,
}
_MAJORS = {"USD", "EUR", "JPY", "GBP", "CAD", "CHF"}
_METALS = {"XAU": "gold", "XAG": "commodity"}


def cap(protection, specification):
    majors = _MAJORS | {"AUD"} if protection == "asic" else _MAJORS
    as_pair = "major_pair" if {specification.base, specification.quote} <= majors else "minor_pair"
    return _CAPS[specification.retail_class or _METALS.get(specification.base, as_pair)]
