"""Bytes as text."""

import codecs
import re
import unicodedata

import charset_normalizer

from skode.io._account import Account
from skode.io._options import option

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 20_000


def decoded(data: bytes, encoding: str | None, account: Account) -> str:
    encoding = encoding or _marked(data) or _guessed(data, account)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].decode(encoding, "replace").splitlines())
        raise ValueError(
            f"Line {line} holds the byte {data[error.start]:#x}, which is not {encoding}. Correct "
            f"it, or name the encoding with {option('encoding')}."
        ) from error
    account.facts["Encoding"] = encoding
    # Fixed-width exports pad with NUL, and files that were joined keep their marks.
    return unicodedata.normalize("NFC", text.replace("\0", "").replace("\ufeff", ""))


def _marked(data: bytes) -> str | None:
    """What a byte-order mark says, or else the zero halves of the digits in UTF-16."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:_SAMPLE]
    even, odd = (head[start::2].count(0) for start in (0, 1))
    if marked is None and max(even, odd) > len(head) / 4 + 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return marked


def _guessed(data: bytes, account: Account) -> str:
    head = data[:_SAMPLE]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise ValueError("The file is not a text file, Excel or Parquet. Save it as one of them.")
    if data.isascii() or _is_mostly_utf8(data):
        return "utf-8"
    words = _foreign_words(data)
    encoding = _code_page(b" ".join(words))
    account.cautions.append(
        f"The file is not UTF-8, and was read as {encoding}, which gives "
        f"{words[0].decode(encoding, 'replace')!r}. If that is wrong, name the encoding with "
        f"{option('encoding')}."
    )
    return encoding


def _is_mostly_utf8(data: bytes) -> bool:
    """A stray byte among many sound letters is damage, and no sign of a code page."""
    text = data.decode("utf-8", "replace")
    n_foreign = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") <= n_foreign / 4


def _foreign_words(data: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII. Digits would only drown their statistics."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    cells = re.split(rb'[,;\t"\r\n]', data[max(first.start() - 40, 0) :][: 10 * _SAMPLE])
    return [cell[:80] for cell in dict.fromkeys(cells) if not cell.isascii()][:200]


def _code_page(words: bytes) -> str:
    if re.search(rb"[\x80-\xff]{3}", words):
        best = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        if best is not None:
            return best.encoding
    # Statistics cannot tell Latin code pages apart by a few accents. These bytes are common
    # letters in Central Europe, and unused or rare in the West.
    return "cp1250" if re.search(rb"[\x8d\x8f\x9d]|[a-z][\xb3\xb9][a-z]", words) else "cp1252"
