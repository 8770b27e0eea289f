"""How much input is taken. Each limit is far above a real day's journal, and docs/quote-formats.md states them."""

from brokerage.market.errors import InputError

MIB = 1024**2
GIB = 1024**3

FILE_BYTES = 64 * GIB
UNPACKED_BYTES = 256 * GIB
# Ticks and journals pack to about a tenth or a fiftieth. Only a file of one repeated line comes near this.
PACKING_RATIO = 250
PACKING_RATIO_FROM_BYTES = 64 * MIB
# For what cannot be streamed: HTML, workbooks and TOML.
WHOLE_FILE_BYTES = 512 * MIB
LINE_BYTES = 16 * MIB
ARCHIVE_NESTING = 3
MEMBERS = 200_000
SHEET_CELLS = 20_000_000
PRICE_DIGITS = 10


def require_size(size: int, limit: int, *, what: str, file: str, line: int | None = None) -> None:
    if size > limit:
        stated = f"{limit // GIB} GiB" if limit >= GIB else f"{limit / MIB:g} MiB"
        raise InputError(f"{what} is over the limit of {stated}", file=file, line=line)


def require_unpacked_size(unpacked: int, packed: int, *, file: str) -> None:
    require_size(unpacked, UNPACKED_BYTES, what="the unpacked size", file=file)
    if unpacked > max(PACKING_RATIO_FROM_BYTES, packed * PACKING_RATIO):
        raise InputError(
            f"it unpacks to over {PACKING_RATIO} times its size, which is the limit: if it is genuine, unpack it first",
            file=file,
        )


def require_member_count(count: int, *, file: str) -> None:
    if count > MEMBERS:
        raise InputError(f"it holds over {MEMBERS:,} files, which is the limit: import it in parts", file=file)
