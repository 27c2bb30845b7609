"""From bytes to text."""

import codecs

from quantab.errors import QuantabError, log

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decoded(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKED.items() if data.startswith(mark)), None
    )
    if not encoding and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise QuantabError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise QuantabError(f"it is not {encoding} text: try --encoding") from error
        text = data.decode("cp1252", errors="backslashreplace")
        if "\0" not in text:  # digits are the same in every code page
            log.warning(
                "the file is not UTF-8, so its names are read as Windows-1252; see --encoding"
            )
    if "\0" in text:
        raise QuantabError("it is not text, a workbook, or a Parquet, Stata, SAS or SPSS file")
    return text
