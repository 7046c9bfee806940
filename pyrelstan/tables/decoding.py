"""From a text file's bytes to its text."""

import codecs
import re
from collections.abc import Sequence

from pyrelstan.errors import DataError, warn
from pyrelstan.tables.cells import match_key

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 949)]
_CODE_PAGES += ["gb18030", "cp950"]
_SAMPLE_BYTES = 200_000
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(r"\ufeff?\s*<(\?xml|!doctype|html|table)\b", re.IGNORECASE)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # how Python keeps a byte that is not UTF-8
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
# Western text has accented letters here and there; another script read as Western has runs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])")


def decode(content: bytes, encoding: str | None, wanted: Sequence[str]) -> str:
    """The text, with every line ending in a plain newline."""
    encoding = encoding or _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            row = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise DataError(
                f"Row {row} of the file is not valid {encoding}. Pass the file's own encoding, "
                "such as encoding='cp1252', or save it again as CSV UTF-8."
            ) from None
        _require_text(content[:_SAMPLE_BYTES].decode("latin-1"))
        text = _mostly_utf8(content) or _from_code_page(content, wanted)
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """The text with plain newlines and no byte-order mark."""
    _require_text(text[:_SAMPLE_BYTES])
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.removeprefix("\ufeff")


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKED:
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows as a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > 5 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 5 * odd.count(0):
        return "utf-16-be"
    return None


def _require_text(sample: str) -> None:
    if sample.startswith("%PDF") or len(_CONTROL.findall(sample.replace("\0", ""))) > max(
        2, len(sample) / 100
    ):
        raise DataError("The file is neither text nor a workbook. Save it as CSV or xlsx.")
    if _MARKUP.match(sample):  # as some systems export under the name .xls
        raise DataError("The file is a web page or XML. Open it in a spreadsheet; save it as xlsx.")


def _mostly_utf8(content: bytes) -> str | None:
    """UTF-8 into which a few Windows characters were pasted."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if 3 * strays > len(_NOT_ASCII.findall(text)):
        return None
    warn("The file is UTF-8 but for a few characters, which were read as cp1252.")
    return _STRAY_BYTE.sub(
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def _from_code_page(content: bytes, wanted: Sequence[str]) -> str:
    """A file does not say which code page it is in. Digits are the same in all of them."""
    lines = content[:_SAMPLE_BYTES].splitlines()[: -1 if len(content) > _SAMPLE_BYTES else None]
    sample = b"\n".join(line for line in lines if not line.isascii())
    sample = sample or next(line for line in content.splitlines() if not line.isascii())
    readings = {page: text for page in _CODE_PAGES if (text := _attempt(sample, page))}

    names = [match_key(name) for name in wanted if not name.isascii()]
    named = [
        p for p, text in readings.items() if names and all(n in match_key(text) for n in names)
    ]
    western = "cp1252" in readings and not _NOT_WESTERN.search(readings["cp1252"])
    settled = bool(named) or (western and readings["cp1252"] == readings.get("cp1250"))
    for page in named or (["cp1252"] if western else []) + _likeliest(sample) + list(readings):
        if (text := _attempt(content, page)) is not None:
            if not settled:
                example = re.findall(r"[^,;\t\n]*[^\x00-\x7f][^,;\t\n]*", readings.get(page, ""))
                warn(
                    f"The file is not in Unicode, and was read as {page}. Numbers are not "
                    f"affected. If text such as {''.join(example[:1])[:40]!r} looks wrong, pass "
                    "encoding=, or save the file as CSV UTF-8."
                )
            return text
    raise DataError("The file's encoding is not recognised. Pass encoding=, or save it as UTF-8.")


def _likeliest(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]


def _attempt(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None
