"""The one place that turns a user's file into text, however it was saved."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path

from vppcosim.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: Path | str, limit_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, without a byte-order mark and with `\\n` as its line end."""
    return decode(read_bytes(path, limit_bytes), str(path))


def read_bytes(path: Path | str, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip. The limit holds for the unpacked size too."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        check_size(str(path), path.stat().st_size, limit_bytes)
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read: {cause}.") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip file is damaged ({error}). Get it anew.") from None
    check_size(str(path), len(content), limit_bytes)
    return content


def check_size(where: str, size_bytes: int, limit_bytes: int = MAX_FILE_BYTES) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{where}: the content is larger than the limit of {limit_bytes / 2**20:.4g} MB. "
            "Cut it down to what the run needs."
        )


def decode(content: bytes, where: str) -> str:
    encoding = _wide_encoding(content)
    if encoding:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise _not_text(where) from None
    else:
        # Bytes that are not UTF-8 are Windows-1252, also where two programs wrote to one file.
        text = content.decode("utf-8", errors="surrogateescape")
        if not text.isascii():
            text = _STRAY_BYTE.sub(_from_code_page, text)
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, 4096) or "\x00" in text:
        raise _not_text(where)
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def fold(text: str) -> str:
    """A name without its letter case, accents and extra spaces, for comparing."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def words(text: str) -> list[str]:
    """A header's folded words, however joined: `HourUTC`, `hour_utc`, `Hour (UTC)`."""
    return re.findall("[a-z]+", fold(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text)))


def quote(text: object, width: int = 80) -> str:
    """Users' text for a message: quoted, short, and without codes that a terminal would obey."""
    text = str(text)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of Latin letters and digits give the encoding away.
    head = content[:4096]
    zeros = tuple(2 * head[i::4].count(0) > len(head[i::4]) for i in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zeros)


def _from_code_page(stray: re.Match[str]) -> str:
    byte = bytes([ord(stray[0]) - 0xDC00])
    return byte.decode("cp1252", errors="ignore") or byte.decode("latin-1")


def _not_text(where: str) -> InputError:
    return InputError(f"{where}: this is not a text file, or it is damaged. Save it as UTF-8 text.")
