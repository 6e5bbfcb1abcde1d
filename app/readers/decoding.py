"""Bytes to lines of text."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from app.errors import Refusal
from app.readers import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The degree, micro and plus-minus signs have the same codes in the European Windows code pages.
_PAGE_DEPENDENT = re.compile(r"[^\x00-\x7f°µ±\xa0]")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Text:
    """The lines of a file, without their ends."""

    lines: list[str]
    encoding: str
    warnings: tuple[str, ...]


def read_text(path: Path, encoding: str | None) -> Text:
    """A file's lines. A byte-order mark overrules `encoding`."""
    limits.check_size(path)
    raw = path.read_bytes()
    stated = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    encoding = stated or _detect(raw)
    warnings = []
    if not stated and not encoding.startswith("utf") and _is_mostly_utf8(raw):
        encoding, text = "utf-8", _decode_mixed(raw)
        warnings.append("The file is UTF-8 but for some bytes, which were read as Latin-1.")
    else:
        text = _decode(raw, encoding, path.name)
    del raw
    if text.endswith("\0"):
        warnings.append("The file ends in zero bytes, as after a power cut: check its last row.")
    text = text.rstrip("\0").replace("\ufeff", "")
    if len(_CONTROLS.findall(text[:4000])) > 8:
        raise Refusal(
            f"{path.name} is not a table that can be read. Give a text table (CSV), "
            "or an XLSX, XLS, ODS, LVM or TDMS file."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise Refusal(f"{path.name}, line {line} holds a zero byte, a sign of damage. Mend it.")
    if not (stated or encoding.startswith("utf")) and (odd := _PAGE_DEPENDENT.search(text)):
        line = text.count("\n", 0, odd.start()) + 1
        warnings.append(
            f'The file does not state its code page; as {encoding}, line {line} holds "{odd[0]}". '
            "If that is wrong, give the right one, such as --set encoding=cp1250."
        )
    lines = text.replace("\x1a", "").replace("\xa0", " ").split("\n")
    if max(map(len, lines)) > limits.LINE_CHARACTERS:
        line = next(i for i, each in enumerate(lines, 1) if len(each) > limits.LINE_CHARACTERS)
        raise Refusal(
            f"{path.name}, line {line} is longer than the limit of "
            f"{limits.LINE_CHARACTERS:,} characters. Save the table with a row a line."
        )
    return Text(lines, encoding, tuple(warnings))


def _decode(raw: bytes, encoding: str, origin: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise Refusal(
            f"{origin} is not {encoding} text (see byte {error.start + 1}). "
            "Save it as UTF-8, or name its character set with --set encoding=NAME."
        ) from None
    except (LookupError, ValueError):
        raise Refusal(
            f'There is no encoding "{encoding}". Try utf-8, utf-16, cp1252 or cp1251.'
        ) from None


def _is_mostly_utf8(raw: bytes) -> bool:
    text = raw[:200_000].decode("utf-8", "replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad > bad


def _decode_mixed(raw: bytes) -> str:
    """A UTF-8 file to which another program has added a line in its own code page."""
    strays = {0xDC00 + code: code for code in range(0x80, 0x100)}
    return raw.decode("utf-8", "surrogateescape").translate(strays)


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True


def _detect(raw: bytes) -> str:
    head = raw[:4000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 + 4 * min(even, odd):
        wide = "utf-16-be" if even > odd else "utf-16-le"
        if _decodes(raw, wide):
            return wide
    if raw.isascii() or _decodes(raw, "utf-8"):
        return "utf-8"
    # Western text has its accents singly; whole words of high bytes are another script.
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", raw[:200_000])
    if b"\0" not in head and any(re.search(rb"[\x80-\xff]{4}", word) for word in words):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words[:2000]), cp_isolation=_OTHER_SCRIPTS).best()
        if best and _decodes(raw, best.encoding):
            return best.encoding
    return "cp1252" if _decodes(raw, "cp1252") else "latin-1"
