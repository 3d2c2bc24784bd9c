"""Many inputs, one to a row, from a `.csv` or `.npy` file."""

import csv
import io
import math
import os
import re
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, located, quote
from ..execution.kernels import Array
from ..numbers.values import Number, parse_value
from .files import as_utf8, extension, read_bytes
from .typed_values import switched

BatchLike = str | os.PathLike[str] | Sequence[Sequence[Number]] | Array

_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d*,\d+([eE][-+]?\d+)?\s*")
_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*")
_SHEET_ERROR = re.compile(r"\s*#(N/A|NV|[A-Z][A-Z/0]*[!?])\s*([,;|\s]|$)")
_SWITCH = re.compile("true|false|on|off", re.IGNORECASE)
_NO_NAMES = ("nan", "inf", "infinity", "na", "n/a", "null", "none")


class Rows:
    """A table of numbers. `cells` is exact, as text or numbers; `doubles` has the nearest float64 of each."""

    def __init__(self, cells: Array, places: Sequence[str] | None = None) -> None:
        self.cells, self._places = cells, places
        try:
            self.doubles = cells.astype(np.float64)
        except (ValueError, TypeError, OverflowError):
            self.doubles = np.array([_double(cell) for cell in cells.flat], np.float64).reshape(cells.shape)
        for row, column in np.argwhere(~np.isfinite(self.doubles)).tolist():
            with located(f"{self.place(row)}, column {column + 1}"):
                self.doubles[row, column] = 1e308 if parse_value(cells[row, column]) > 0 else -1e308

    def place(self, row: int) -> str:
        return self._places[row] if self._places else f"row {row + 1}"


def _double(cell: object) -> float:
    try:
        return float(parse_value(cell))  # type: ignore[arg-type]
    except (InputError, OverflowError):
        return math.nan


def rows_of(batch: BatchLike, names: Sequence[str]) -> Rows:
    """From a file, an array or a list of rows, for a model whose inputs have these names."""
    if not isinstance(batch, str | os.PathLike):
        with located("batch"):
            return _from_array(batch if isinstance(batch, np.ndarray) else np.array(batch, object), len(names))
    with located(batch):
        if extension(batch) == ".npy":
            return _from_array(npy_array(read_bytes(batch)), len(names))
        if extension(batch) in (".csv", ".tsv", ".txt"):
            return _from_text(as_utf8(read_bytes(batch)).decode(), names)
        raise InputError(f"a batch is a .csv or .npy file, and this is {quote(extension(batch))}")


def npy_array(data: bytes) -> Array:
    try:
        array: Array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy's parser of the header raises many kinds, and a huge shape a MemoryError
        raise InputError(f"this is no whole .npy file of numbers ({error}); write it with numpy.save") from None
    return array


def _from_array(array: Array, width: int) -> Rows:
    if array.dtype.kind not in "biufOU" or (array.dtype.kind == "f" and array.dtype.itemsize > 8):
        raise InputError(f"the array holds {array.dtype}; give integers, or floats of up to 64 bits")
    if array.ndim == 1 and len(array) == width != 1 and np.ndim(array[0] if width else 0) == 0:
        array = array[None]
    if array.ndim == 0 or not len(array) or math.prod(array.shape[1:]) != width:
        raise InputError(f"the shape is {list(array.shape)}, but the model takes rows of {width} values")
    return Rows((array.astype(np.uint8) if array.dtype == bool else array).reshape(len(array), width))


def _from_text(text: str, names: Sequence[str]) -> Rows:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if not _is_blank_or_comment(line)]
    if lines and re.fullmatch(r"sep=.", lines[0][1].strip(" "), re.IGNORECASE):
        delimiter = lines.pop(0)[1].strip(" ")[-1]
    else:
        unquoted = re.sub(r'"[^"]*"', "", lines[0][1].strip()) if lines else ""
        delimiter = next((mark for mark in "\t;,|" if mark in unquoted), " " if len(names) > 1 else ",")
    table = [(number, _cells(number, line, delimiter, len(names))) for number, line in lines]
    columns, width = list(range(len(names))), len(names)
    if table and _is_header(table[0][1], names):
        number, header = table.pop(0)
        with located(f"line {number}"):
            columns, width = _columns(header, names)
    if not table:
        raise InputError("there is no row of numbers")
    for number, cells in table:
        if len(cells) != width:
            raise InputError(f"line {number}: got {len(cells)} values, but the model takes {width}")
    chosen = np.array([cells for _, cells in table], object)[:, columns]
    if "," in text and (delimiter != "," or '"' in text):
        chosen = _with_decimal_points(chosen)
    if _SWITCH.search(text):
        chosen = np.frompyfunc(switched, 1, 1)(chosen)
    return Rows(chosen, [f"line {number}" for number, _ in table])


def _columns(header: list[str], names: Sequence[str]) -> tuple[list[int], int]:
    """The column of each input, and how many columns a row must have."""
    if set(names) <= set(header) and len(set(header)) == len(header):
        return [header.index(name) for name in names], len(header)
    first = int(len(header) == len(names) + 1 and not header[0])  # after the index column of pandas and R
    known = {name.casefold() for name in names}
    for column, (title, name) in enumerate(zip(header[first:], names, strict=False), first + 1):
        if title.casefold() in known and title.casefold() != name.casefold():
            raise InputError(
                f"column {column} is headed {quote(title)}, but in order it would be the input {quote(name)}; "
                "name each input once and exactly, or put the columns in the model's order"
            )
    return list(range(first, first + len(names))), first + len(names)


def _is_blank_or_comment(line: str) -> bool:
    """A spreadsheet's error, such as #N/A, is no comment: skipping its row would shift all later results."""
    return not line.replace(",", "").replace(";", "").strip() or (
        line.lstrip().startswith("#") and not _SHEET_ERROR.match(line)
    )


def _cells(number: int, line: str, delimiter: str, width: int) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _is_header(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Names only, or the column numbers of pandas. Any other row with a number or a missing value in it is data."""
    if len(cells) > 1 and list(cells) == ["", *map(str, range(len(cells) - 1))]:
        return True
    if all(map(_SWITCH.fullmatch, cells)):
        return set(cells) == set(names)
    return all(re.match(r"[^\W\d]|$", cell) and cell.lower() not in _NO_NAMES for cell in cells)


def _with_decimal_points(cells: Array) -> Array:
    """A comma inside a cell is a decimal one, unless every such cell could also be grouping thousands."""
    marked = [cell for cell in cells.flat if _DECIMAL_COMMA.fullmatch(cell)]
    if marked and (all(map(_THOUSANDS.fullmatch, marked)) or any("." in cell for cell in cells.flat)):
        raise InputError(f"{quote(marked[0])} may have a decimal comma or group thousands; write it with a point")
    pointed = [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells.flat]
    return np.array(pointed, object).reshape(cells.shape)
