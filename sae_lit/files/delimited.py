"""Find the separator of a text table, and have pyarrow split it into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice, zip_longest
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv as arrow_csv

from sae_lit.errors import InputError, listing
from sae_lit.files.encodings import detect_encoding
from sae_lit.files.header import HEAD_ROWS, find_header
from sae_lit.files.numbers import COLUMN_MEMORY, looks_numeric

# In order of preference, because a comma or a space is the likeliest to stand inside a cell.
SEPARATORS = "\t;|, "
QUOTED = re.compile(r'(?:^|(?<=[\t;|, ]))"(?:[^"]|"")*"', re.M)
THREADED_BYTES = 2 * 10**7
END = "\x1a"


def read_cells(
    path: Path, encoding: str | None, sep: str | None, header: int | None
) -> tuple[list[str], list[Any], str]:
    """Return the header's cells, each column as an array of text, and the separator."""
    encoding = encoding or detect_encoding(path)
    # The standard reader refuses a cell of over 128 kB, such as the settings of a saved result.
    csv.field_size_limit(2**31 - 1)
    with path.open(encoding=encoding, newline="") as stream:
        lines = list(islice(stream, HEAD_ROWS + (header or 0)))
    lines[:1] = [line.lstrip("\ufeff") for line in lines[:1]]
    # With each quoted cell reduced to one quote, what is left shows the file's structure.
    outline = QUOTED.sub('"', "\n".join(line.rstrip("\r\n") for line in lines))
    sep = sep or _separator([line for line in outline.split("\n") if line.strip()] or [""])
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    rows, ends = zip(*[(row, reader.line_num) for row in reader] or [([], 0)], strict=True)
    position = find_header(rows, header)
    names, widths = rows[position], {len(row) for row in rows[position + 1 :] if row}

    bare = set(outline.replace("\n", sep).split(sep)) - {'"', "", "NA", "TRUE", "FALSE"}
    by_r = outline.startswith('"') and all(
        looks_numeric(cell) or cell[:1].isdigit() for cell in bare
    )
    numbered = [row[0] for row in rows[position + 1 : position + 3] if row] == ["1", "2"]
    if (
        widths == {len(names) + 1}
        and (by_r or numbered)
        and any(row[-1] for row in rows[position + 1 :] if row)
    ):
        # R's write.table gives its column of row names no header.
        names = ["", *names]
    # A column whose cells repeat is read as codes, so that each cell is examined once.
    body = [row for row in rows[position + 1 :] if len(row) == len(names)]
    repeats = [len({row[at] for row in body}) < len(body) / 2 for at in range(len(names))]
    types = [pa.dictionary(pa.int32(), pa.string()) if coded else pa.string() for coded in repeats]
    try:
        if f'{sep} "' in outline or (sep == " " and "  " in outline):
            raise pa.ArrowInvalid("padded cells")
        columns = _regular(path, encoding, sep, ends[position], types, by_r)
    except pa.ArrowInvalid:
        with path.open(encoding=encoding, newline="") as stream:
            columns = _irregular(islice(stream, ends[position], None), sep, len(names))
    return names, columns, sep


def _regular(
    path: Path, encoding: str, sep: str, skip: int, types: list[Any], by_r: bool
) -> list[Any]:
    names = list(map(str, range(len(types))))
    with path.open("rb") as stream, mmap(stream.fileno(), 0, access=ACCESS_READ) as contents:
        has_quotes, is_long = contents.find(b'"') >= 0, len(contents) > THREADED_BYTES
    table = arrow_csv.read_csv(
        path,
        arrow_csv.ReadOptions(
            column_names=names, skip_rows=skip, encoding=encoding, use_threads=is_long
        ),
        arrow_csv.ParseOptions(delimiter=sep, newlines_in_values=has_quotes),
        # R quotes all its text, so there a bare NA is missing and a quoted one is Naples.
        arrow_csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)),
            null_values=["NA"],
            strings_can_be_null=by_r,
            quoted_strings_can_be_null=False,
        ),
        memory_pool=COLUMN_MEMORY,
    )
    if len(table) and re.search("[\r\n]", table.columns[-1][-1].as_py() or ""):
        raise pa.ArrowInvalid("the last quote may never close")
    return [
        one.combine_chunks(COLUMN_MEMORY) if pa.types.is_dictionary(one.type) else one
        for one in table.columns
    ]


def _irregular(lines: Iterable[str], sep: str, width: int) -> list[Any]:
    """Read, more slowly, a table with padded cells or with rows of unequal length."""
    if sep == " ":
        lines = (line.rstrip(" \r\n") + "\n" for line in lines)
    *rows, last = csv.reader(chain(lines, [END]), delimiter=sep, skipinitialspace=True)
    if last != [END]:
        raise InputError(
            f"a quote opens in the row {listing(last, 3)} and never closes. Check the quotes."
        )
    for row in rows:
        if "".join(row[width:]).strip():
            raise InputError(
                f"the row {listing(row, 8)} has more cells than the header has names. Quote cells "
                "that contain the separator, or pass sep= or header=."
            )
    columns = islice(zip_longest([""] * width, *rows, fillvalue=""), width)
    return [pa.chunked_array([column[1:]], pa.string()) for column in columns]


def _separator(lines: list[str]) -> str:
    """Choose the separator that splits the most lines into the same number of cells."""
    first, *others = lines
    if declared := re.fullmatch(r"sep=(.)", first):
        return declared[1]
    if (
        not set(first) & set(SEPARATORS[:-1])
        and all(map(looks_numeric, others))
        and '" "' not in first
    ):
        # One column of numbers: any commas in it are decimal marks.
        return SEPARATORS[0]

    def agreeing_lines(sep: str) -> int:
        cells = [line.split() if sep == " " else line.split(sep) for line in lines]
        if sep == " " and '" "' not in first and not any(map(looks_numeric, chain(*cells[1:3]))):
            return 0
        counts = Counter(len(row) for row in cells if len(row) > 1)
        if sum(counts.values()) <= len(lines) / 3:
            return 0
        width, count = counts.most_common(1)[0]
        return count + (set(cells[0]) == {'"'} and len(cells[0]) == width - 1 > 1)

    best = max(SEPARATORS, key=agreeing_lines)
    return best if agreeing_lines(best) else ","
