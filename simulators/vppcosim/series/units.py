"""Units of measure as headers spell them, and their worth in MW, MWh and EUR/MWh."""

import re
from dataclasses import dataclass
from typing import Literal

from vppcosim.series.text import fold, quote

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_CODES = "eur gbp usd chf dkk nok sek pln czk huf ron bgn uah rsd aud cad nzd jpy cny inr brl try"
_MONEY = {  # spelling: currency, and its worth in that currency
    **{code: (code.upper(), 1.0) for code in _CODES.split()},
    **dict.fromkeys(["€", "euro", "euros"], ("EUR", 1.0)),
    **dict.fromkeys(["ct", "cts", "cent", "cents", "eurocent", "c€", "€ct", "c"], ("EUR", 0.01)),
    **dict.fromkeys(["p", "pence"], ("GBP", 0.01)),
    **dict.fromkeys(["øre", "ore"], ("kr", 0.01)),
    "rp": ("CHF", 0.01),
    "£": ("GBP", 1.0),
    "$": ("$", 1.0),
    "kr": ("kr", 1.0),
    "zł": ("PLN", 1.0),
    "kc": ("CZK", 1.0),
    "ft": ("HUF", 1.0),
}
_HUNDREDTHS = {"EUR": "cent", "GBP": "p", "CHF": "Rp", "kr": "øre"}
_ANY_MONEY = "|".join(re.escape(name) for name in sorted(_MONEY, key=len, reverse=True))
_PRICE = re.compile(
    rf"(?<![a-z])({_ANY_MONEY})\.?(?: ?/ ?|[_ -]per[_ -]|[_ -]?)([kmg]?)wh(?![a-z])"
)
_PRICE_IN_OTHER_MONEY = re.compile(r"([^\s(\[]{0,12}) ?/ ?([kmg])wh(?![a-z])")
_PER_UNIT = re.compile(r"(?<![a-z])(p\.u\.?|pu|per[ _]unit|([km])w ?/ ?\2wp?)(?![a-z])")
# A bare W or Wh counts only in brackets or as the last word; "100 MW" is a size, not the unit.
_POWER = re.compile(
    r"(?<![a-z\d])(?<!\d )([kmgt])w(h?)(/h)?(?:_?(?:el|th))?(?![a-z]| ?/ ?m)"
    r"|(?:^|[(\[_]|\bin )()w(h?)()(?:[)\]]|$)"
)
_MONEY_ALONE = re.compile(
    rf"(?<![a-z])({_CODES.removesuffix(' try').replace(' ', '|')}|[€£$])(?![a-z])"
)


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: Literal["power", "energy", "price", "ratio", "other"]
    factor: float
    """Turns a value into MW, MWh, `currency` per MWh or per unit."""
    currency: str | None = None
    """For a price. None where the header does not tell."""

    def in_currency(self, money: str) -> "Unit":
        """This unit of price, with the currency that the file states elsewhere."""
        currency = price_unit(money).currency
        if currency == self.currency:
            return self
        return price_unit(money, self.name.rpartition("/")[2].removesuffix("Wh").lower())


def parse_unit(text: str) -> Unit:
    unit = unit_named_in(text)
    if unit is None or (unit.quantity == "price" and unit.currency is None):
        raise ValueError(
            f"the unit {quote(text)} is unknown. Give one such as kW, MW, kWh or MWh "
            "(per interval), EUR/MWh, cent/kWh, GBP/MWh, pu or %"
        )
    return unit


def unit_named_in(header: str) -> Unit | None:
    """The unit in a header such as `Price [ct/kWh]` or `wind_mw`. Brackets are searched first."""
    text = fold(header)
    parts = [*re.findall(r"\[[^\]]*\]", text), *re.findall(r"\([^)]*\)", text), text]
    return next(filter(None, map(_unit_in, parts)), None)


def is_only_unit(cell: str) -> bool:
    """Whether a header cell is a unit, or a zone, and so no name for a column."""
    text = fold(cell)
    if re.fullmatch(r"\[.*\]|\(.*\)|-|utc|cet", text):
        return True
    return " " not in text and "_" not in text and text[-1:] not in ")]" and bool(_unit_in(text))


def foreign_unit(header: str) -> Unit | None:
    """A unit that cannot be converted, such as `[m/s]`, and must not pass for MW or EUR/MWh."""
    found = re.search(
        r"\[([^\]]{2,16})\]|\((m/s|°[CF]|[kM]?Wh?/m.|[kM]?VAr?|[kM]?var|ct|cent|.{1,3}/[kM]W)\)",
        header,
    )
    if not found or money_named_in(found[0]) == fold(found[0][1:-1]):
        return None
    return Unit(found[0][1:-1], "other", 1.0)


def price_unit(money: str, prefix: str = "m") -> Unit:
    """So much `money` per kWh, MWh or GWh."""
    currency, worth = _MONEY.get(fold(money), (None, 1.0))
    name = _HUNDREDTHS[currency] if currency and worth < 1 else currency
    return Unit(f"{name or '?'}/{_spelt(prefix)}Wh", "price", worth / _PREFIXES[prefix], currency)


def money_named_in(header: str) -> str | None:
    """A currency that stands alone, as in `Price (EUR)` or `SpotPriceDKK`."""
    found = _MONEY_ALONE.search(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
    return found[1] if found else None


def _unit_in(text: str) -> Unit | None:
    if price := _PRICE.search(text) or _PRICE_IN_OTHER_MONEY.search(text):
        return price_unit(price[1], price[2])
    if _PER_UNIT.search(text):
        return Unit("pu", "ratio", 1.0)
    if re.search(r"(?<![\d])(?<!\d )%", text):
        return Unit("%", "ratio", 0.01)
    if re.search(r"(?:[€£$]|eur) ?/ ?[km]w", text):  # the price of capacity is no power
        return None
    if power := _POWER.search(text):
        prefix, hours = power[1] or "", power[2] or power[5]
        if hours and not power[3]:
            return Unit(f"{_spelt(prefix)}Wh", "energy", _PREFIXES[prefix])
        return Unit(f"{_spelt(prefix)}W", "power", _PREFIXES[prefix])
    return None


def _spelt(prefix: str) -> str:
    return prefix if prefix == "k" else prefix.upper()
