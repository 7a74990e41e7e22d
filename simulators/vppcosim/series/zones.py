"""Time zones as users and file headers name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from vppcosim.series.text import quote

# In a header, CET stands for the wall clock, summer time included: publishers use it so.
_REGIONS = {
    "Europe/Berlin": "cet|cest|mez|mesz",
    "Europe/Helsinki": "eet|eest|oez|oesz",
    "Europe/Lisbon": "wet[/_ ]west",
    "Europe/London": "(?:gmt[/_ ])?bst",
}
_FIXED = r"(?:utc|gmt) ?([+-])(\d{1,2})(?::?(\d\d))?"
OFFSET_HOURS = {  # after a single time, an abbreviation is an exact offset
    **dict.fromkeys(["z", "utc", "gmt", "wet"], 0),
    **dict.fromkeys(["cet", "mez", "bst", "west"], 1),
    **dict.fromkeys(["cest", "mesz", "eet"], 2),
    "eest": 3,
}


def parse_zone(name: str) -> tzinfo:
    """The zone of an IANA name in any letter case, or of a fixed offset such as UTC+1."""
    key = name.strip().lower()
    if key == "utc":
        return UTC
    if (fixed := re.fullmatch(_FIXED, key)) and int(fixed[2]) <= 14:
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(offset if fixed[1] == "+" else -offset)
    if key in _iana_names():
        return ZoneInfo(_iana_names()[key])
    raise ValueError(
        f"the timezone {quote(name)} is unknown. Give a name such as Europe/Berlin or UTC, "
        "or UTC+1 for a clock without summer time"
    )


def zone_named_in(text: str) -> str | None:
    """The zone that a header or title names, if it names exactly one."""
    text = re.sub("(?<=[a-z])(?=UTC|CET)", " ", text).lower()
    names = re.findall(r"[a-z]+/[a-z_]+", text)
    found = {_iana_names()[name] for name in names if name in _iana_names()}
    patterns = {**_REGIONS, "UTC": r"(?:utc|gmt)(?! ?[+-]\d|[/_ ]bst)"}
    if not found:
        found = {z for z, word in patterns.items() if re.search(_whole(word), text)}
        for sign, hours, minutes in re.findall(_whole(_FIXED), text):
            if int(hours) <= 14:
                found.add(f"UTC{sign}{int(hours):02}:{minutes or '00'}")
    return found.pop() if len(found) == 1 else None


def _whole(word: str) -> str:
    return f"(?<![a-z])(?:{word})(?![a-z])"


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if name != "localtime"}
