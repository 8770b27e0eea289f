"""A file to be read, and the one place where bytes become text."""

import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from brokerage.formats import encodings, limits
from brokerage.market.errors import InputError

HEAD_BYTES = 64 * 1024
BLOCK_BYTES = 4 * limits.MIB

_PADDING = re.compile(rb"(?m)^[\0\x1a]+|(?<![\0\x1a])[\0\x1a]++(?=\r?$)")
_LONE_RETURN = re.compile(rb"\r(?!\r*\n)")


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Turns the errors of the disk and of unpacking into a refusal that names the file."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot be read: {cause}", file=name) from error


class Source:
    """Can be read any number of times. `head` is for telling the format, and may end within a line."""

    def __init__(
        self,
        name: str,
        opener: Callable[[], IO[bytes]],
        *,
        size: int,
        encoding: str = "",
        packed_size: int | None = None,
        path: Path | None = None,
    ) -> None:
        self.name, self.size, self.packed_size, self.path = name, size, packed_size, path
        self.stated_encoding = encoding and encodings.stated_encoding(encoding, file=name)
        self.bytes_read = 0
        self._opener = opener
        self._guessed_code_page = ""
        self._has_damage = False
        limits.require_size(size, limits.FILE_BYTES, what="the file's size", file=name)

    @classmethod
    def of_path(cls, path: Path, *, name: str = "", encoding: str = "") -> "Source":
        name = name or path.name
        with refusing_damage(name):
            size = path.stat().st_size
        if not path.is_file():
            raise InputError("cannot be read: it is not an ordinary file", file=name)
        return cls(name, lambda: path.open("rb"), size=size, encoding=encoding, path=path)

    @classmethod
    def of_bytes(cls, data: bytes, name: str, *, encoding: str = "") -> "Source":
        return cls(name, lambda: io.BytesIO(data), size=len(data), encoding=encoding)

    @classmethod
    def of_text(cls, text: str, name: str) -> "Source":
        return cls.of_bytes(text.encode("utf-8", "replace"), name, encoding="utf-8")

    def open(self) -> IO[bytes]:
        with refusing_damage(self.name):
            return io.BufferedReader(_GuardedStream(self._opener(), self))

    def fraction_read(self) -> float:
        return min(1.0, self.bytes_read / self.size) if self.size else 1.0

    @property
    def doubts(self) -> list[str]:
        if not self._guessed_code_page:
            return ["Some bytes are not text in the file's encoding, and are shown as \ufffd."] * self._has_damage
        return [
            f"The file does not name its encoding, and was read as {self._guessed_code_page}. "
            "If names or comments look wrong, state it with --encoding."
        ]

    @cached_property
    def start(self) -> bytes:
        """The first bytes, for telling binary formats."""
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    @cached_property
    def head(self) -> str:
        cut_within_letter = len(self.start) == HEAD_BYTES and not self._known_encoding
        return self._decode(self.start.rstrip(bytes(range(128, 256))) if cut_within_letter else self.start)

    @cached_property
    def head_lines(self) -> list[str]:
        """The whole lines of `head`; the first is line 1."""
        lines = self.head.split("\n")
        return lines[:-1] if len(self.start) == HEAD_BYTES else lines

    def data(self) -> bytes:
        """The whole file, for formats that cannot be streamed."""
        what = "the size of a file of this kind"
        limits.require_size(self.size, limits.WHOLE_FILE_BYTES, what=what, file=self.name)
        with self.open() as stream:
            data = b""
            while more := stream.read(max(self.size + 1, len(data), HEAD_BYTES)):
                data += more
                limits.require_size(len(data), limits.WHOLE_FILE_BYTES, what=what, file=self.name)
        return data

    def text(self) -> str:
        return self._decode(self.data())

    def lines(self) -> Iterator[tuple[int, str]]:
        """Every line with its number, from 1, without its ending."""
        for first_line, block in self.blocks():
            yield from enumerate(split_block(block), first_line)

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Runs of whole lines as UTF-8, each with the number of its first line. Lines end in LF or CRLF."""
        line, block, pending = 1, b"", b""
        for chunk in self._chunks():
            if block:
                yield line, block
                line, block = line + count_lines(block), b""
            ending = b"\r" if self._ends_lines_with_return else b"\n"
            length = len(pending) + (chunk.find(ending) if ending in chunk else len(chunk.rstrip(b"\0")))
            limits.require_size(length, limits.LINE_BYTES, what="the line's length", file=self.name, line=line)
            if end := chunk.rfind(ending) + 1:
                block, pending = self._clean(pending + memoryview(chunk)[:end]), chunk[end:]
            else:
                # One zero byte stands for a run of padding, however long.
                pending = (pending + chunk).rstrip(b"\0") + b"\0" if chunk.endswith(b"\0") else pending + chunk
        if block := block + self._clean(pending):
            yield line, block

    @cached_property
    def _known_encoding(self) -> str:
        return encodings.unicode_encoding(self.start) or self.stated_encoding

    @cached_property
    def _ends_lines_with_return(self) -> bool:
        return b"\n" not in self.start and b"\r" in self.start[:-4]

    def _chunks(self) -> Iterator[bytes]:
        # The decoder is never flushed, which drops the stray odd byte that ends some UTF-16 journals.
        decoder = codecs.getincrementaldecoder(self._known_encoding or "utf-8")("replace")
        with self.open() as stream:
            while chunk := stream.read(BLOCK_BYTES):
                yield decoder.decode(chunk).encode("utf-8", "replace") if self._known_encoding else chunk

    def _decode(self, data: bytes) -> str:
        if self._known_encoding:
            data = codecs.getincrementaldecoder(self._known_encoding)("replace").decode(data).encode("utf-8", "replace")
        return self._clean(data).decode().replace("\r\n", "\n")

    def _clean(self, data: bytes) -> bytes:
        if not data.isascii():
            text = data.decode(self._encoding_of(data), "replace")
            self._has_damage |= "\ufffd" in text
            data = text.replace("\ufeff", "").encode()
        if b"\0" in data or b"\x1a" in data[-4:]:
            # Zeros within a line are damage, and must not join what stands on either side.
            data = _PADDING.sub(b"", data).replace(b"\0", "\ufffd".encode())
        return _LONE_RETURN.sub(b"\n", data) if self._ends_lines_with_return else data

    def _encoding_of(self, data: bytes) -> str:
        if self._known_encoding or encodings.is_utf8(data):
            return "utf-8"
        if declared := encodings.declared_code_page(self.start):
            return declared
        self._guessed_code_page = self._guessed_code_page or encodings.guess_code_page(data)
        return self._guessed_code_page


def decode_text(data: bytes, name: str) -> str:
    return Source.of_bytes(data, name).text()


def split_block(block: bytes) -> list[str]:
    return [line.rstrip("\r") for line in block.decode().removesuffix("\n").split("\n")]


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) + (not block.endswith(b"\n"))


class _GuardedStream(io.RawIOBase):
    """Keeps the limits, notes the progress, and lets no error but a refusal out."""

    def __init__(self, stream: IO[bytes], source: Source) -> None:
        self._stream, self._source = stream, source

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with refusing_damage(self._source.name):
            return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        source = self._source
        with refusing_damage(source.name):
            count: int = self._stream.readinto(buffer)  # type: ignore[attr-defined]
            source.bytes_read = self._stream.tell()
        if source.packed_size is not None:
            limits.require_unpacked_size(source.bytes_read, source.packed_size, file=source.name)
        return count

    def close(self) -> None:
        self._stream.close()
        super().close()
