"""What a table of flows says of itself, in its headings, labels, titles and metadata."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import Any

from flood.core import InputError, listed, warn
from flood.files import cells, units

_SIZE = "(?:annual|amax|am|max(?:imum|ima)?|peak|inst(?:antaneous)?|gauged|observed|flood|daily)*"
_OF = "(?:flow|discharge|value|data|peak|amax|ts)?"
# Each role, as a pattern for a whole heading without its units.
_ROLES = {
    "flow": f"{_SIZE}(flows?|discharges?|streamflow|q){_SIZE}(rate|value)?|.*00060(\\d*|inst)",
    "peak": f"{_SIZE}(amax|am|peaks?|maxima|maximum|max|value|flood|result)",
    "date": f"{_SIZE}(date|dt|datetime|dateandtime|timestamp)(of)?{_SIZE}(utc|gmt)?",
    "time": f"{_SIZE}(time|tm)(of)?(day|peak)?(utc|gmt)?",
    "water_year": "(water|hydrological|hydrologic|hydro|hyd|w)(year|yr)|wy",
    "year": "(calendar)?(year|yr)",
    "month": "month",
    "day": "day",
    "station": "(nrfa|gauging)?(station|site|gauge|gage|monitoringlocation|nrfa)"
    "(id|no|num|number|ref|reference|code)?",
    "id": "id",
    "name": "(station|site|gauge|river)?name|river|location",
    "unit": f"(datatype|parameter)?{_OF}units?(symbol|name|ofmeasure(ment)?)?|uom",
    "parameter": "(datatype|station)?(param|parameter|variable|quantity|measure|statistic)"
    "(type)?(name|code|cd|id)?|datatype(name|id|measurementtype)|ts(short)?name",
    "rejected": "(is|amax)?(reject|rejected|exclude|excluded|omit)(year|flag)?",
    "accepted": "(is)?(accept|accepted|include|included|use|used|valid)",
    "flag": f"({_OF}|qa|qc|q|approval)(status|quality|qual|qualifiers?|flags?|codes?|cd"
    "|grade|completeness|symbol|sym|approval|validity)(code|flag|name)?|qa|qc|.*00060.*cd",
    "note": "(comment|note|remark)s?|datatype",
    "other": ".*(rank|rating|ratio|percentile)|index|no|n",
}
_USUAL = "m3/s, cfs, l/s or Ml/d"
NOT_PEAKS = re.compile(r"\b(mean|average|avg|median|min|minimum|minima|low flows?|lowest|base)\b")
_QUANTITIES = {
    "flow": r"flows?|discharges?|streamflow|q|00060",
    "levels": r"stages?|levels?|heights?|ht|depths?|elevations?|w?lvl|wl|00065|^(s|sg|h|w)$",
    "another quantity": r"rain(fall)?|precip\w*|temp(erature)?|velocity|volume|area|return period",
}


@lru_cache(4096)
def role(heading: str) -> str | None:
    """Return what a heading says its column holds. A ``peak`` may be of flow or of level."""
    names = (units.bare(heading)[:60], cells.key(heading)[:60])
    found = next((r for name in names for r in _ROLES if re.fullmatch(_ROLES[r], name)), None)
    if found in (None, "peak", "flow") and len(heading) < 40:
        if quantity(heading) not in (None, "flow"):
            return "other"
        if units.of_flow(heading) and (found or not names[0]):
            return "flow"
    return found


def quantity(text: str) -> str | None:
    """Return the first quantity that a text names, unless a unit shows it to be a flow."""
    if units.of_flow(text):
        return "flow"
    said = cells.words(text)
    found = {name: re.search(rf"\b(?:{form})\b", said) for name, form in _QUANTITIES.items()}
    return min(((at.start(), name) for name, at in found.items() if at), default=(0, None))[1]


def metadata(notes: list[list[str]]) -> dict[str, list[str]]:
    """Sort a table's notes by the role of their key, as in ``Units: l/s``, or as a ``title``."""
    said = defaultdict(list)
    for note in notes:
        parts = [p.strip() for cell in note for p in re.split("[:=;]", cell) if p.strip("# ")]
        pairs = list(zip(parts[::2], parts[1::2], strict=False))
        if len(parts) == 3 and role(key := f"{parts[0]} {parts[1]}"):
            pairs = [(key, parts[2])]
        for key, value in pairs:
            said[role(key) or ""].append(value)
        text = " ".join(parts)
        form = r"(?i)^(?:[^.]*[ #])?(?:station|gauge|site)[ _]?(?:no|number|id)?\.? (\w*\d{4,}\w*)"
        said["number"] += re.findall(form, text)
        # Descriptions of a station speak of levels and units that are not the table's.
        aside = re.search("(?i)name|descri", " ".join(parts[:-1][:2]))
        if parts and not aside and not (cells.readings(parts[-1]) and not cells.year(parts[-1])):
            said["title"].append(units.in_prose(text))
    return said


def flow_unit(own: list[str], labels: list[str], titles: list[str], given: Any) -> str | None:
    """Return the name of the unit of a column of flows, if any is stated, or refuse the column.

    Its `own` heading and parameter, and its unit `labels`, outrank the `titles`. The user's `given`
    unit outranks all, but cannot make a level a flow.
    """
    for text in own:
        if (held := quantity(text)) not in (None, "flow"):
            raise InputError(f"it holds {held} ({cells.quoted(text)}), not flows; give flows")
    said = own + (labels := [*labels, *units.BRACKETS.findall(own[0])])
    stated, titled = units.of_flow(*said), units.of_flow(*titles)
    doubts = [text for text in said + titles * (not stated) if units.is_awkward(text)]
    doubts += [t for t in labels + own[:1] if units.find(t) and not units.of_flow(t)]
    if not stated:
        doubts += [t for t in labels if not cells.is_missing(t) and role(f"flow {t}") != "flow"]
    if "flow" not in map(quantity, said + titles):
        doubts += [t for t in titles if quantity(t) == "levels" or units.find(t, "length")]
    names, chosen = listed(sorted(stated | titled)), stated or titled
    if given is not None:
        if len(chosen := units.of_flow(given)) != 1 or units.is_awkward(given):
            raise InputError(f"the unit {given!r} is unknown; give --units {_USUAL}")
    elif doubts:
        doubt = f"{cells.quoted(doubts[0])} suggests a level, or a unit that is not known"
        raise InputError(f"{doubt}; if they are flows in {_USUAL}, say which with --units")
    elif len(chosen) > 1:
        raise InputError(f"it gives the flows in each of {names}; say which with --units")
    if doubts or any(part and not chosen <= part for part in (stated, titled)):
        warn(f"it is read in {min(chosen)}, though it mentions {listed(doubts) or names}")
    return min(chosen, default=None)
