"""Detect a file's encoding, and decode it."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator

import charset_normalizer

from skode.io._options import option
from skode.io._parse_report import ParseReport

# The byte-order mark of UTF-32 begins with that of UTF-16, so it comes first.
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NON_LATIN = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES, _CHUNK_CHARACTERS = 20_000, 2**20


def to_utf8(data: bytes, encoding: str | None, report: ParseReport) -> bytes:
    encoding = encoding or _unicode_encoding(data) or _guess_encoding(data, report)
    report.facts["Encoding"] = encoding
    if encoding == "utf-8" and data.isascii() and b"\0" not in data:
        return data
    try:
        return b"".join(map(_normalised, _whole_lines(data, encoding)))
    except UnicodeError:
        return _normalised(_decode_at_once(data, encoding))


def _whole_lines(data: bytes, encoding: str, errors: str = "strict") -> Iterator[str]:
    """The text in pieces, since as one string it could take four bytes for each character."""
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors, newline="")
    while text := stream.read(_CHUNK_CHARACTERS):
        yield text + stream.readline()


def _decode_at_once(data: bytes, encoding: str) -> str:
    """Unlike a stream, this tells where an error is, and reads UTF-16 with no byte-order mark."""
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].decode(encoding, "replace").splitlines())
        raise ValueError(
            f"Line {line} holds the byte {data[error.start]:#x}, which is not {encoding}. Correct "
            f"it, or name the encoding with {option('encoding')}."
        ) from error


def _normalised(text: str) -> bytes:
    # Fixed-width exports pad with NUL, and concatenated files keep their byte-order marks.
    text = text.replace("\0", "").replace("\ufeff", "")
    return unicodedata.normalize("NFC", text).encode(errors="replace")


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding of a byte-order mark, or UTF-16 if every second byte tends to be zero."""
    marked = next((name for mark, name in _BOMS.items() if data.startswith(mark)), None)
    head = data[:_SAMPLE_BYTES]
    even, odd = (head[start::2].count(0) for start in (0, 1))
    if marked is None and max(even, odd) > len(head) / 4 + 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return marked


def _guess_encoding(data: bytes, report: ParseReport) -> str:
    head = data[:_SAMPLE_BYTES]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise ValueError("The file is not a text file, Excel or Parquet. Save it as one of them.")
    if data.isascii() or _is_mostly_utf8(data):
        return "utf-8"
    words = _non_ascii_cells(data)
    encoding = _guess_code_page(b" ".join(words))
    report.warnings.append(
        f"The file is not UTF-8, and was read as {encoding}, which gives "
        f"{words[0].decode(encoding, 'replace')!r}. If that is wrong, name the encoding with "
        f"{option('encoding')}."
    )
    return encoding


def _is_mostly_utf8(data: bytes) -> bool:
    """A few invalid bytes among many valid non-ASCII letters mean damage, not a code page."""
    n_invalid = n_non_ascii = 0
    for text in _whole_lines(data, "utf-8", "replace"):
        n_invalid += text.count("\ufffd")
        n_non_ascii += len(text) - len(text.encode("ascii", "ignore"))
    return n_invalid <= n_non_ascii / 4


def _non_ascii_cells(data: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII. The others would dilute the detection."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    start = max(first.start() - 40, 0)
    cells = re.split(rb'[,;\t"\r\n]', data[start : start + 10 * _SAMPLE_BYTES])
    return [cell[:80] for cell in dict.fromkeys(cells) if not cell.isascii()][:200]


def _guess_code_page(words: bytes) -> str:
    if re.search(rb"[\x80-\xff]{3}", words):
        best = charset_normalizer.from_bytes(words, cp_isolation=_NON_LATIN).best()
        if best is not None:
            return best.encoding
    # Statistics cannot tell Latin code pages apart by a few accents. These bytes are common
    # letters in Central Europe, and unused or rare in the West.
    return "cp1250" if re.search(rb"[\x8d\x8f\x9d]|[a-z][\xb3\xb9][a-z]", words) else "cp1252"
