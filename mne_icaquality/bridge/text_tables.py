"""Read small text tables as editors and spreadsheets save them."""

import codecs
import csv
import io
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True)
class Row:
    """The trimmed cells of one line, and its number in the file."""

    line: int
    cells: dict[str, str]


def read_text(path: Path) -> str:
    """Decode a file by its byte-order mark, else as UTF-8, else as Windows-1252."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    content = path.read_bytes()
    marked = [name for m, name in _BYTE_ORDER_MARKS.items() if content.startswith(m)]
    if not marked and b"\0" in content[:2]:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    try:
        text = content.decode(marked[0] if marked else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is not text. Save it as tab-separated text.")
    # Old Windows programs end a file with Ctrl-Z.
    text = unicodedata.normalize("NFC", text).rstrip("\x1a").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_rows(path: Path, required: Collection[str]) -> list[Row] | None:
    """Read the rows below the first line that names the required columns.

    Columns are named in lower case. Blank rows and comments are left out. Returns
    None if no line names those columns, with any delimiter.
    """
    text = read_text(path)
    for delimiter in _DELIMITERS:
        lines = split_lines(text, delimiter)
        for start, (_, cells) in enumerate(lines):
            header = ["_".join(cell.casefold().split()) for cell in cells]
            if set(required) <= set(header):
                _check_header(path, header)
                return [
                    Row(line, dict(zip(header, [*cells, *[""] * len(header)])))  # noqa: B905
                    for line, cells in lines[start + 1 :]
                    if cells != lines[start][1]
                ]
    return None


def split_lines(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the number and the trimmed cells of each line that holds something."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(n, row) for n, row in lines if any(row) and not row[0].startswith("#")]


def parse_number(cell: str) -> float:
    """Read a number that may have a decimal comma or a typographic minus."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def _check_header(path: Path, header: list[str]) -> None:
    for name in header:
        if name and header.count(name) > 1:
            raise ValueError(f"{path} has two columns named {name!r}. Remove one.")
