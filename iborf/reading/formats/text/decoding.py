"""Turning text in any encoding into UTF-8."""

import codecs
import re
from itertools import pairwise

from iborf.errors import InputError
from iborf.reading.choices import ReadingLog, option, quoted

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
_FOREIGN_WORD = re.compile(rb"[^\x80-\xff\s,;]{0,20}[\x80-\xff][^\r\n\t,;]{0,80}")
_HEAD = 1 << 16


def as_utf8(content: bytes, name: str, encoding: str | None, log: ReadingLog) -> bytes:
    """Valid UTF-8 with no byte-order mark."""
    encoding = encoding or _marked_encoding(content)
    if encoding is None and content[:_HEAD].count(b"\0") > len(content[:_HEAD]) / 4:
        encoding = (
            "utf-16-be"
            if content[:_HEAD:2].count(b"\0") > content[1:_HEAD:2].count(b"\0")
            else "utf-16-le"
        )
    if encoding is None and content.isascii():
        return content
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if encoding is not None or _is_mostly_utf8(content):
            line = content.count(b"\n", 0, start) + 1
            raise InputError(
                f"Line {line:,} of {name!r} has a byte that is not valid in the file's encoding, "
                f"{encoding or 'utf-8'}. Save the file as UTF-8, or set {option('encoding')}."
            ) from error
        text = _decode_legacy(content, start, name, log)
    return text.removeprefix("\ufeff").encode(errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    return next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None
    )


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    n_bad = text.count("\ufffd")
    n_good = len(text) - len(text.encode("ascii", "ignore")) - n_bad
    return n_good > 3 * n_bad


def _decode_legacy(content: bytes, start: int, name: str, log: ReadingLog) -> str:
    # Digits and separators say nothing about the code page, so only the words are judged.
    nearby = content[max(start - 20, 0) : start + 4 * _HEAD]
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(nearby)))[:200]
    for encoding in _likely_code_pages(b"\n".join(words)):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        log.note(
            f"The text is not UTF-8, and was read in the encoding {encoding}. If "
            f"{quoted(words[0].decode(encoding, 'replace'))} looks wrong, set {option('encoding')}."
        )
        return text
    raise InputError(
        f"{name!r} is not text in a known encoding. Save it as UTF-8, or set {option('encoding')}."
    )


def _likely_code_pages(words: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    runs = re.findall(rb"[\x80-\xff]+", words)
    # Accents and signs such as ° stand singly among plain letters; other scripts come in runs.
    is_western = sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[\x81-\x90]", words)
    if is_western:
        return _CODE_PAGES
    # A word or two cannot tell Greek from the more common Cyrillic.
    pages = [page for page in _CODE_PAGES if page != "cp1253" or len(words) > 40]
    matches = from_bytes(b"\n".join([words] * 8), cp_isolation=pages)
    ranked = [match.encoding for match in matches] + _CODE_PAGES
    return sorted(ranked, key=lambda encoding: _looks_garbled(words, encoding))


def _looks_garbled(words: bytes, encoding: str) -> bool:
    """The wrong code page puts capitals inside words, or yields half-width katakana."""
    text = words.decode(encoding, "replace")
    is_mixed = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(text))
    return is_mixed or re.search("[\uff61-\uff9f]", text) is not None
