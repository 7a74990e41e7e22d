"""Numbers with either decimal mark, and the evidence that tells which one a file uses."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.series.text import quote

_MISSING = re.compile(
    r"|[-–—.?]+|#?n[./]?[aevd]\.?|k\.a\.|nan|null|none|missing|#(?:div/0|value|wert|ref)!", re.I
)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_TIDY = str.maketrans("−–\xa0\u202f\u2009", "--   ")
_DECORATED = re.compile(
    r"'?([-(]?)([€£$]?) ?([-+\d.,][-+\d.,'’ eE]*?)(-?) ?"
    r"([€£$%]|(?:[kMG]?Wh?|[A-Z]{3}|(?:[€£$]|[A-Za-z]{2,4})/[kM]Wh))?(\)?)"
)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return bool(_marks_that_fit(_bare(cell)[0]))


def parse_numbers(
    cells: np.ndarray,
    decimal: str | None,
    place: Callable[[int], str],
    neighbours: Callable[[], Iterable[str]] = tuple,
    usual: str | None = None,
) -> tuple[Array, str]:
    """The values, NaN where missing, and the unit that is written beside them, if any.

    Where the cells leave the decimal mark open, their `neighbours` in the file decide it, and
    after them the mark that is `usual` in such a file.
    """
    codes, distinct = pd.factorize(cells)
    present = [i for i, cell in enumerate(distinct) if not is_missing(cell)]
    bare = [_bare(distinct[i]) for i in present]
    texts = [text for text, _ in bare]

    def show(index: int) -> str:
        return (
            f"{place(int(np.argmax(codes == present[index])))}: {quote(distinct[present[index]])}"
        )

    misfits = {
        mark: next((i for i, text in enumerate(texts) if not spelling.fullmatch(text)), None)
        for mark, spelling in _SPELLINGS.items()
    }
    fitting = [mark for mark in decimal or ".," if misfits[mark] is None]
    if not fitting:
        for index, text in enumerate(texts):
            if not _marks_that_fit(text):
                raise InputError(f"{show(index)} is not a number. Correct it, or leave it empty.")
        found = "; ".join(
            f"{show(misfits[mark] or 0)} is no number with the decimal mark '{mark}'"
            for mark in decimal or ".,"
        )
        raise InputError(f"{found}. Use one mark throughout, and check `decimal`.")

    mark = fitting[0]
    marked = next((i for i, text in enumerate(texts) if "." in text or "," in text), None)
    if len(fitting) == 2 and marked is not None:
        decided = _mark_beside_groups(texts) or _only_mark(neighbours())
        if not decided and usual and usual in texts[marked]:
            decided = usual
        if not decided:
            readings = (float(texts[marked].translate(_TO_PYTHON[m])) for m in ".,")
            raise InputError(
                "{} may be {:.12g} or {:.12g}: nothing in the file tells a decimal mark from a "
                "thousands separator. Set `decimal` to '.' or ','.".format(show(marked), *readings)
            )
        mark = decided

    values = np.full(len(distinct), np.nan)
    values[present] = [float(text.translate(_TO_PYTHON[mark])) for text in texts]
    if (huge := np.abs(values[present]) > 1e18).any():
        raise InputError(f"{show(int(huge.argmax()))} is too large. Correct it, or leave it empty.")
    units = {unit: index for index, (_, unit) in enumerate(bare) if unit}
    if len(units) > 1:
        first, second, *_ = units.values()
        raise InputError(f"{show(first)} and {show(second)} differ in their unit. Use only one.")
    return values[codes], next(iter(units), "")


def _bare(cell: str) -> tuple[str, str]:
    """A cell without the dress of a spreadsheet, as in `(€ 1.50)` or `3 kW`, and its unit."""
    if not cell.isascii():
        cell = cell.translate(_TIDY)
    if cell[-1:].isdigit() and cell.lstrip("-")[:1].isdigit():
        return cell, ""
    parts = _DECORATED.fullmatch(cell) if len(cell) < 40 else None
    if not parts or (parts[1] == "(") != (parts[6] == ")"):
        return cell, ""
    return "-" * len(parts[1] + parts[4]) + parts[3], parts[2] or parts[5] or ""


def _marks_that_fit(text: str) -> str:
    return "".join(mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text))


def _only_mark(cells: Iterable[str]) -> str | None:
    marks = {_marks_that_fit(_bare(cell)[0]) for cell in set(cells)} & {".", ","}
    return marks.pop() if len(marks) == 1 else None


def _mark_beside_groups(texts: list[str]) -> str | None:
    """No program writes both 987 and 1.230 for decimals: it drops trailing zeros or keeps them."""
    if any(re.fullmatch(r"-?[1-9]\d\d", text) for text in texts):
        padded = {text[-4] for text in texts if re.search(r"[.,]\d\d0$", text)}
        if len(padded) == 1:
            return "," if "." in padded else "."
    return None
