"""Read a user's text file, in whichever encoding their editor or spreadsheet chose."""

import codecs
import re
from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.notes import warn
from eegstudy.study.user_paths import reachable

MAX_BYTES = 64 * 2**20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SAVE_AGAIN = "Save it as UTF-8."
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])|[A-Za-z][¹³¿¥£¯ˆ‡†‰„‚ƒ][a-z]")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with reachable(path).open("rb") as stream:
            content = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        raise StudyError(f"{path} cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(content) > limit:
        raise StudyError(f"{path} is larger than the limit of {limit // 2**20} MB. Check that it is the right file.")
    return content


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, path: Path) -> str:
    """The text, with every line ended by a line feed."""
    declared = next((name for mark, name in MARKS.items() if content.startswith(mark)), None) or _wide(content)
    try:
        text = content.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if declared or _UTF8_LETTER.search(content):
            raise StudyError(
                f"{path}, line {line}: the file is {(declared or 'utf-8').upper()} text, but not here: it is cut off, "
                f"or mixes encodings. Retype that line. {SAVE_AGAIN}"
            ) from None
        text = _western(content, path, line)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise StudyError(f"{path} is not a text file. Check the path, or save it as text.")
    return text


def _wide(content: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte of each Latin letter."""
    even, odd = content[0:2000:2], content[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 20:
            return name
    return None


def _western(content: bytes, path: Path, line: int) -> str:
    """No file says which code page it has. Take Windows' western one where the result looks like western words."""
    text = content.decode("cp1252", "replace")
    if "\0" in text:
        return text
    found = re.search(r"[^\s,;\"]{0,20}[^\x00-\x7f][^\s,;\"]{0,20}", text)
    word = found[0] if found else ""
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        raise StudyError(
            f"{path}, line {line}: the text is not UTF-8, and its code page cannot be told "
            f"(as Windows-1252 it reads '{word}'). {SAVE_AGAIN}"
        )
    warn(f"{path} is not UTF-8 and was read as Windows-1252: line {line} has '{word}'. If that is wrong: {SAVE_AGAIN}")
    return text
