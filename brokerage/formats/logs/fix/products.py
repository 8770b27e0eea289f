"""What a FIX session's symbols and quantities mean. FIX counts in units or contracts, and the engine in lots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from babel.numbers import is_currency

from brokerage.formats.logs.journals.patterns import read_document
from brokerage.market.errors import InputError
from brokerage.market.instruments import match_symbol

_USUAL_METAL_LOTS = {"XAU": 100, "XAG": 5_000, "XPT": 100, "XPD": 100}
_USUAL_CURRENCY_LOT = 100_000


@dataclass(frozen=True)
class Product:
    symbol: str
    units_per_lot: Decimal

    def lots(self, quantity: Decimal | None) -> Decimal | None:
        return quantity / self.units_per_lot if quantity else None


class Products:
    def __init__(self, pattern_files: Sequence[Path], contract_sizes: Mapping[str, Decimal]) -> None:
        self._contract_sizes = contract_sizes
        self._known: dict[str, Product] = {}
        self._assumed: list[Product] = []
        for path in reversed(pattern_files):
            self._known |= _stated_products(path)

    def of(self, tags: Mapping[str, str]) -> Product | None:
        """Some venues name the instrument only by its security id."""
        written = tags.get("55", "")
        written = (tags.get("48", "") if written in ("", "[N/A]") else written).upper()
        if written and written not in self._known:
            instrument = match_symbol(written, self._contract_sizes)
            self._known[written] = Product(
                written, self._contract_sizes[instrument] if instrument else usual_lot(written)
            )
            self._assumed += [] if instrument else [self._known[written]]
        return self._known.get(written)

    @property
    def doubts(self) -> list[str]:
        sizes = ", ".join(f"{product.units_per_lot:,} of {product.symbol}" for product in self._assumed[:20])
        if not sizes:
            return []
        return [
            f"FIX counts in units, not lots. One lot was taken as a quantity of {sizes}. "
            "A [fix] table in a pattern file states other sizes, and names numbered instruments."
        ]


def usual_lot(symbol: str) -> Decimal:
    letters = symbol.replace("/", "")
    base, quote = letters[:3], letters[3:6]
    if base in _USUAL_METAL_LOTS:
        return Decimal(_USUAL_METAL_LOTS[base])
    return Decimal(_USUAL_CURRENCY_LOT if all(is_currency(code) or code == "CNH" for code in (base, quote)) else 1)


def _stated_products(path: Path) -> dict[str, Product]:
    table, products = read_document(path).get("fix", {}), {}
    for written, entry in table.items() if isinstance(table, dict) else [("", None)]:
        if not isinstance(entry, dict) or entry.keys() - {"symbol", "units_per_lot"}:
            cause = 'write each instrument like "4001" = { symbol = "EURUSD", units_per_lot = 10 }'
            raise InputError(cause, file=str(path), place=f"[fix] {written}".strip())
        symbol = str(entry.get("symbol", written)).upper()
        units = entry.get("units_per_lot", usual_lot(symbol))
        if isinstance(units, bool) or not isinstance(units, int | float | Decimal) or not 1e-8 <= units <= 1e12:
            raise InputError("units_per_lot must be a number above zero", file=str(path), place=f"[fix] {written}")
        products[written.upper()] = Product(symbol, Decimal(str(units)))
    return products
