"""Decide which columns of text are numbers, and which decimal mark they use."""

import re
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_lit.errors import InputError, listing, warn

# These mean "missing" only among numbers. Among text, NA may well be Naples or Namibia.
MISSING_NUMBERS = ("na", "n/a", "#n/a", "nan", "null", "none", "<na>", ".")
MISSING_SPELLINGS = [
    "NaN",
    *(case(word) for word in MISSING_NUMBERS for case in (str, str.upper, str.title)),
]
SPACERS = " '\u2019\u00a0\u202f\u2009"
OTHER_MARK = {".": ",", ",": "."}
# A test is tried on this many cells before it is run on a whole column.
PROBE = 200
THREADED_ROWS = 500_000
# For whole columns. Arrow's default allocator makes the first read of a census markedly slower.
COLUMN_MEMORY = pa.system_memory_pool()


@dataclass(frozen=True)
class NumberFormat:
    """What the reader was told. ``sep`` is the separator of a text file."""

    decimal: str | None = None
    text: Collection[str] = ()
    na_values: Collection[str] = ()
    sep: str | None = None

    @property
    def na_codes(self) -> list[float]:
        """The missing-value codes that are numbers, since -99 may be written -99.00."""
        codes = pd.to_numeric(pd.Series(list(self.na_values), dtype=object), errors="coerce")
        return list(codes.dropna())


@cache
def number_pattern(decimal: str) -> str:
    marks = (OTHER_MARK[decimal], SPACERS)
    groups = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in marks)
    # India groups by hundreds above the first thousand.
    groups += r"|[1-9]\d?(?:,\d\d)+,\d{3}" * (decimal == ".")
    # An exponent needs a sign or a decimal mark, so that a code such as 1E5 stays text.
    fraction = rf"[{decimal}]\d+(?:[eE][-+]?\d+)?"
    unsigned = rf"(?:(?:\d+|{groups})(?:{fraction}|[eE][-+]\d+)?|{fraction}|[iI]nf(?:inity)?)"
    return rf"(?:[-+−]?{unsigned}|\({unsigned}\)|{unsigned}-)"


def looks_numeric(cell: object) -> bool:
    return any(re.fullmatch(number_pattern(mark), str(cell).strip()) for mark in OTHER_MARK)


def _matching(text: Any, pattern: str) -> Any:
    return pc.match_substring_regex(text, f"^(?:{pattern})$")


def _all_match(text: Any, pattern: str) -> bool:
    return all(
        pc.all(_matching(part, pattern), min_count=0).as_py() for part in (text[:PROBE], text)
    )


def _without(text: Any, cells: Collection[str]) -> Any:
    only_blank = list(cells) == [""]
    unwanted = pc.equal(text, "") if only_blank else pc.is_in(text, pa.array(cells, pa.string()))
    return pc.if_else(unwanted, None, text) if pc.any(unwanted).as_py() else text


def distinct_cells(cells: Any) -> tuple[Any, Any]:
    """Split a coded column into its distinct cells and its codes. Any other has no codes."""
    return (
        (cells.dictionary, cells.indices) if pa.types.is_dictionary(cells.type) else (cells, None)
    )


def _plain_numbers(cells: Any) -> Any:
    """Read a column of bare digits, points and minus signs, which needs no pattern. Else None."""
    buffers = filter(None, (chunk.buffers()[2] for chunk in getattr(cells, "chunks", [cells])))
    marks = b"".join(buffer.to_pybytes().translate(None, b"0123456789-") for buffer in buffers)
    if marks.strip(b".") or (marks and pc.any(pc.ends_with(cells, ".")).as_py()):
        return None
    try:
        return pc.cast(cells, pa.float64() if marks else pa.int64(), memory_pool=COLUMN_MEMORY)
    except pa.ArrowInvalid:
        return None


class _Column:
    """A column of text. If it is coded, each distinct cell is examined once."""

    def __init__(self, name: str, cells: Any, form: NumberFormat) -> None:
        self.name, self.form, (cells, self.codes) = name, form, distinct_cells(cells)
        self.text = self.written = _without(cells, ["", *form.na_values])
        self.plain = _plain_numbers(self.text)
        self.whole = self.plain is not None and self.plain.type == pa.int64()
        if self.plain is None:
            self.text = _without(pc.utf8_trim_whitespace(cells), ["", *form.na_values])
            self.written = _without(self.text, MISSING_SPELLINGS)
        has_numbers = self.written.null_count < len(cells) or self.text.null_count == len(cells)
        self.marks: list[str] = []
        if name not in form.text and has_numbers:
            known = ".," if self.whole else "." * (self.plain is not None)
            self.marks = [
                mark
                for mark in OTHER_MARK
                if mark in known or _all_match(self.written, number_pattern(mark))
            ]
            if self.marks and self._is_code():
                self.marks = []
            elif not self.marks:
                self._refuse_mixed_marks()

    def _is_code(self) -> bool:
        text = self.written
        odd = text.filter(pc.or_(pc.starts_with(text, "0"), pc.greater(pc.binary_length(text), 18)))
        bracketed = text.null_count < len(text) and _all_match(text, r"\(\d+\)")
        return bool(pc.any(_matching(odd, r"0\d+|-?\d{19,}")).as_py()) or bracketed

    def _refuse_mixed_marks(self) -> None:
        if _all_match(self.written, "|".join(map(number_pattern, OTHER_MARK))):
            misfits = [pc.invert(_matching(self.written, number_pattern(mark))) for mark in ",."]
            first, second = (self.written.filter(misfit)[0].as_py() for misfit in misfits)
            raise InputError(
                f"Column {self.name!r} mixes decimal marks: {first!r} and {second!r}. Correct the "
                f"file, or pass text=[{self.name!r}]."
            )

    def example(self) -> str | None:
        """Return a cell with a point or a comma in it."""
        for mark in () if self.whole else OTHER_MARK:
            if len(marked := self.written.filter(pc.match_substring(self.written, mark))):
                return str(marked[0].as_py())
        return None

    def _series(self, values: Any) -> pd.Series:
        if self.codes is not None:
            values = pc.take(values, self.codes, memory_pool=COLUMN_MEMORY)
        series = values.to_pandas(memory_pool=COLUMN_MEMORY)
        return (
            series.astype("boolean")
            if pa.types.is_boolean(values.type) and series.hasnans
            else series
        )

    def as_text(self) -> pd.Series:
        is_truth = self.written.null_count < len(self.written) and self.name not in self.form.text
        if is_truth and _all_match(self.written, "(?i:true|false)"):
            return self._series(pc.equal(pc.utf8_lower(self.written), "true"))
        return self._series(self.text.cast(pa.large_string()))

    def as_numbers(self, decimal: str) -> pd.Series:
        plain, complete = self.written, self.codes is None or not self.codes.null_count
        if self.whole and complete and not plain.null_count and not self.form.na_codes:
            return self._series(self.plain)
        if decimal == ",":
            plain = pc.replace_substring(pc.replace_substring(plain, ".", ""), ",", ".")
        try:
            is_read = self.plain is not None and decimal == "." and not self.whole
            values = self.plain if is_read else plain.cast(pa.float64())
        except pa.ArrowInvalid:
            plain = pc.replace_substring_regex(plain, f"[,{SPACERS}]", "")
            plain = pc.replace_substring_regex(plain, r"^(?:\((.*)\)|(.*)-|−(.*))$", r"-\1\2\3")
            values = plain.cast(pa.float64())
        if codes := self.form.na_codes:
            values = pc.if_else(pc.is_in(values, pa.array(codes, pa.float64())), None, values)
        # A longer whole number was taken for a code.
        if self.whole or _all_match(plain, r"[-+]?\d{1,18}"):
            if complete and not values.null_count:
                return self._series(pc.utf8_ltrim(plain, "+").cast(pa.int64()))
            if (pc.max(pc.abs(values)).as_py() or 0) >= 2**53:
                # A float would round a long id.
                return self.as_text()
        elif not self.form.decimal:
            self._refuse_twins(plain)
        return self._series(values)

    def _refuse_twins(self, plain: Any) -> None:
        """Catch codes such as 1.1 and 1.10, which as numbers would become one."""
        padded = pc.unique(plain.filter(pc.ends_with(plain, "0")))
        padded = padded.filter(_matching(padded, r".*\.\d*[1-9]0+"))
        if len(padded) and len(twins := padded.filter(pc.is_in(pc.utf8_rtrim(padded, "0"), plain))):
            twin = twins[0].as_py()
            raise InputError(
                f"Column {self.name!r} has {listing([twin.rstrip('0'), twin])}, which as numbers are "
                f"equal. Pass text=[{self.name!r}] if they are codes, or decimal= if not."
            )


def parse_columns(table: Mapping[str, Any], form: NumberFormat) -> dict[str, pd.Series]:
    """Convert the arrays of text that hold numbers or truth values."""
    # Arrow releases the interpreter's lock, so long columns gain from threads.
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        apply: Any = pool.map if max(map(len, table.values()), default=0) > THREADED_ROWS else map
        columns = list(apply(_Column, table, table.values(), [form] * len(table)))
        evidence = {one.marks[0]: one.name for one in columns if len(one.marks) == 1}
        _doubt_bare_na(columns)
        marks = [_decimal_mark(one, form, evidence) if one.marks else None for one in columns]
        parsed = apply(
            lambda one, mark: one.as_numbers(mark) if mark else one.as_text(), columns, marks
        )
        return dict(zip(table, parsed, strict=True))


def _doubt_bare_na(columns: list[_Column]) -> None:
    with_na = [
        one for one in columns if one.plain is None and pc.any(pc.equal(one.text, "NA")).as_py()
    ]
    names = [one.name for one in with_na if not one.marks and one.name not in one.form.text]
    if names and any(one.marks for one in with_na):
        warn(
            f"NA marks missing numbers in this file, but was kept as text in {listing(names)}. Pass "
            "na_values=['NA'] if it is missing there too, or text= if it is a name."
        )


def _decimal_mark(column: _Column, form: NumberFormat, evidence: dict[str, str]) -> str | None:
    name = column.name
    if form.decimal and form.decimal not in column.marks:
        warn(
            f"Column {name!r} was kept as text: {column.example()!r} does not fit "
            f"decimal={form.decimal!r}."
        )
        return None
    if form.decimal or len(column.marks) == 1 or not (example := column.example()):
        return form.decimal or column.marks[0]
    # A comma-separated file has no room for decimal commas, unless it is seen to quote them.
    if form.sep == "," and "," not in example and "," not in evidence:
        return "."
    doubt = (
        f"Column {name!r} is ambiguous: the mark in {example!r} could be a decimal mark or a "
        "thousands separator."
    )
    remedy = "Pass decimal='.' or decimal=',' to settle it."
    # Semicolons suggest decimal commas, and a column with points may only be a code such as 47.11.
    if len(evidence) != 1 or (form.sep == ";" and "." in evidence):
        raise InputError(f"{doubt} {remedy}")
    ((mark, witness),) = evidence.items()
    warn(f"{doubt} It was read with decimal={mark!r}, as {witness!r} is. {remedy}")
    return mark
