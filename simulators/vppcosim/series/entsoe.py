"""The XML documents of the ENTSO-E Transparency Platform: prices (A44), load and generation."""

import re
from collections import defaultdict
from datetime import datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from vppcosim.errors import InputError
from vppcosim.series.cells import check_shape
from vppcosim.series.choosing import choose
from vppcosim.series.intervals import Rows
from vppcosim.series.settings import ReadOptions
from vppcosim.series.text import quote
from vppcosim.series.units import unit_named_in

_LABELS = {  # what tells the series of one document apart
    "in_Domain.mRID": "",
    "inBiddingZone_Domain.mRID": "",
    "outBiddingZone_Domain.mRID": "consumed in ",
    "out_Domain.mRID": "from ",
    "contract_MarketAgreement.type": "contract ",
    "businessType": "business ",
    "classificationSequence_AttributeInstanceComponent.position": "sequence ",
    "MktPSRType/{*}psrType": "type ",
    "MktPSRType/{*}PowerSystemResources/{*}name": "",
}

type Block = tuple[str, np.ndarray, np.ndarray, np.ndarray]  # resolution, starts, lengths, values


def parse_document(text: str, where: str) -> Element:
    if "<!DOCTYPE" in text:  # entities could expand without bound
        raise InputError(f"{where}: XML with a DOCTYPE is not read. Download the document again.")
    try:
        return ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{where}: the XML is damaged: {error}. Download it again.") from None


def read_document(root: Element, options: ReadOptions, where: str) -> Rows:
    all_series = root.findall("{*}TimeSeries")
    varying = [tag for tag in _LABELS if len({_text(s, tag) for s in all_series}) > 1]
    found: dict[str, list[Block]] = defaultdict(list)
    count = 0
    for number, series in enumerate(all_series, 1):
        labels = [_LABELS[tag] + _text(series, tag) for tag in varying if _text(series, tag)]
        money = _text(series, "currency_Unit.name")
        unit = f"{money}/{_text(series, 'price_Measure_Unit.name')}" if money else None
        unit = unit or _text(series, "quantity_Measure_Unit.name").replace("MAW", "MW")
        name = " ".join(["Price" if money else "Quantity", f"[{unit}]", *labels])
        for period in series.findall("{*}Period"):
            block = _read_period(series, period, f"{where}, TimeSeries {number}")
            found[name].append(block)
            count += len(block[1])
            check_shape(where, count)
    if not found:
        reason = _text(root, "Reason/{*}text")
        raise InputError(
            f"{where}: this XML holds no ENTSO-E time series"
            f"{f' and says {quote(reason, 200)}' if reason else ''}. Download the data again."
        )

    columns: dict[str, list[Block]] = {}
    for name, blocks in found.items():
        resolutions = sorted({block[0] for block in blocks})
        by_resolution = {r: [block for block in blocks if block[0] == r] for r in resolutions}
        if len(found) == 1 and not _overlap(by_resolution):
            columns[name] = blocks
        elif not _overlap(by_resolution):
            columns[f"{name} {' '.join(resolutions)}"] = blocks
        else:
            columns |= {f"{name} {r}": part for r, part in by_resolution.items()}
    name = choose({name: [name] for name in columns}, options.column, "column", where)
    starts, lengths, values = (np.concatenate([b[i] for b in columns[name]]) for i in (1, 2, 3))
    places = np.concatenate(
        [np.full(len(b[1]), f"Period {n}", object) for n, b in enumerate(columns[name], 1)]
    )
    return Rows(name, unit_named_in(name), "UTC", starts, lengths, values, places)


def _read_period(series: Element, period: Element, where: str) -> Block:
    resolution = _text(period, "resolution")
    parts = re.fullmatch(r"PT([1-9][0-9]{0,3})([MH])", resolution)
    if not parts:
        raise InputError(
            f"{where}: the resolution {quote(resolution)} is not read. Get minutes or hours."
        )
    length = int(parts[1]) * (60 if parts[2] == "M" else 3600)
    try:
        start, end = (_instant(_text(period, f"timeInterval/{{*}}{e}")) for e in ("start", "end"))
        count = int((end - start) // length)
        check_shape(where, count)
        values, given = np.full(count, np.nan), np.zeros(count, bool)
        for point in period.findall("{*}Point"):
            position = int(_text(point, "position"))
            value = float(_text(point, "price.amount") or _text(point, "quantity") or "nan")
            if not 1 <= position <= count or given[position - 1] or np.isinf(value):
                raise ValueError(f"position {position} of {count} repeats or is out of range")
            values[position - 1], given[position - 1] = value, True
    except ValueError as error:
        raise InputError(f"{where}: a Period is damaged: {error}. Download it again.") from None
    if _text(series, "curveType") == "A03":  # a point that repeats the one before is left out
        values = values[np.maximum.accumulate(np.where(given, np.arange(count), 0))]
    return resolution, start + length * np.arange(count), np.full(count, float(length)), values


def _instant(text: str) -> float:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None or not 1900 < moment.year < 2200:
        raise ValueError(f"{quote(text)} is no time in UTC")
    return moment.timestamp()


def _overlap(by_resolution: dict[str, list[Block]]) -> bool:
    starts = [np.unique(np.concatenate([b[1] for b in part])) for part in by_resolution.values()]
    return len(np.unique(np.concatenate(starts))) < sum(map(len, starts))


def _text(element: Element, path: str) -> str:
    return (element.findtext("{*}" + path) or "").strip()
