"""The zone of a table's times, from what the user, the header and the rows say."""

import re
from collections.abc import Iterable
from zoneinfo import ZoneInfo

import numpy as np

from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.series.localtime import both_instants
from vppcosim.series.settings import ReadOptions
from vppcosim.series.zones import parse_zone, zone_named_in

_WINTER_LABELS = {
    "cet": "Europe/Berlin",
    "mez": "Europe/Berlin",
    "eet": "Europe/Helsinki",
    "wet": "Europe/Lisbon",
}


def zone_labels(times: Iterable[str]) -> set[str]:
    """The abbreviations that stand after times, such as `cet`."""
    found = (re.search(r"([a-z]{3,4}(?:/[a-z]{3,4})?)\)?$", time.lower()) for time in set(times))
    return {label[1] for label in found if label and label[1] != "uhr"}


def labels_are_exact(
    labels: set[str], wall: Array, offset: Array, options: ReadOptions, place: str
) -> bool:
    """CET on every row of July may be UTC+1 or mean summer time. Only the user knows."""
    label = next(iter(labels)) if len(labels) == 1 else ""
    if label not in _WINTER_LABELS or np.isnan(offset).any():
        return True
    region = _WINTER_LABELS[label]
    if (both_instants(wall, ZoneInfo(region))[1] == wall - offset).all():
        return True
    if options.timezone:
        return False
    raise InputError(
        f"{place}: the times say {label.upper()} in summer too. Set `timezone` to {region} if "
        f"they follow summer time, or to UTC{offset[0] / 3600:+.0f} if they do not."
    )


def find_zone(
    said: list[str], title: str, wall: Array, options: ReadOptions, place: str
) -> tuple[str, list[str]]:
    """The zone's name, and notes on it. `said` is what the file says of the column of times."""
    stated = next(filter(None, map(zone_named_in, said)), None)
    # A zone after a time in the title says when the file was made, not how to read it.
    in_title = zone_named_in(re.sub(r"\d:\d\d(?::\d\d)? ?\(?[A-Za-z]{3,4}\b", "", title))
    given = options.timezone
    if given and options.ignore_offsets:
        return given, []
    if given and stated and parse_zone(given) != parse_zone(stated):
        if stated == "UTC":
            return stated, ["The file says that its times are UTC, so `timezone` is not used."]
        return given, [f"The file names the zone {stated}, but `timezone` overrides that."]
    if given and not stated and in_title == "UTC" and parse_zone(given) != parse_zone("UTC"):
        raise InputError(
            f"{place}: the file's title speaks of UTC, but `timezone` is {given}. Remove "
            "`timezone`, or set `ignore_offsets` if the times are not in UTC."
        )
    if given:
        return given, []
    stated = stated or in_title
    if stated is None:
        raise InputError(
            f"{place}: the times have no UTC offset and the file names no time zone. Set "
            "`timezone`, such as Europe/Berlin for German local time, UTC, or UTC+1 for a clock "
            "without summer time."
        )
    if stated in ("UTC+01:00", "UTC+02:00") and _skips_springs_hour(wall):
        raise InputError(
            f"{place}: the file says {stated}, yet it lacks the hour that summer time skips. "
            f"Set `timezone` to Europe/Berlin if its clock has summer time, or else to {stated}."
        )
    return stated, [f"The file names the zone, which is taken as {stated}."]


def _skips_springs_hour(wall: Array) -> bool:
    wall = np.unique(wall)
    offsets = wall - both_instants(wall, ZoneInfo("Europe/Berlin"))[0]
    return bool(((np.diff(offsets) > 0) & (np.diff(wall) <= 7200)).any())
