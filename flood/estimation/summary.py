"""Gather the `Estimates` of each site, and put them into words. The wording is in templates/."""

from contextlib import suppress
from typing import Any

from flood.core.errors import InputError
from flood.core.text import rendered
from flood.feh import PoolingGroup
from flood.files.record import in_words

Site = dict[str, Any]
DISCLAIMER = (
    "This is a research estimate. Set it beside the standard FEH procedure, not in its place."
)
MOST_TESTED = 10  # the tests of a group are simulations, too slow for every row of a batch


def by_site(result: Any, pooling: bool = True) -> dict[Any, Site]:
    """Gather each site's row of ``qmed`` with its part of everything else."""
    names = ["floods", "gauges", "design_floods", "feh_floods", "donors"]
    sites = {
        row["site"]: row | {name: [] for name in names} | {"warnings": result.caveats[row["site"]]}
        for row in result.qmed.rename(columns={"estimate": "qmed"}).reset_index().to_dict("records")
    }
    for name in names:
        for row in getattr(result, name).reset_index().to_dict("records"):
            sites[row.pop("site")][name].append(row)
    for place, (label, site) in enumerate(sites.items()):
        group = result.pooling.get(label) if pooling else None
        site |= {"pooling": group and _examined(group, place), "inputs": result.inputs[label]}
    return sites


def _examined(group: PoolingGroup, place: int) -> dict[str, Any]:
    """Describe a group, with whichever tests it is large enough for."""
    found: dict[str, Any] = vars(group) | {"heterogeneity": None, "goodness_of_fit": None}
    with suppress(InputError):
        found["members"] = group.members.join(group.discordancy())
    with suppress(InputError):
        if place < MOST_TESTED:
            found["heterogeneity"] = vars(group.heterogeneity())
            found["goodness_of_fit"] = group.goodness_of_fit().reset_index().to_dict("records")
    return found | {"members": found["members"].reset_index().to_dict("records")}


def what_was_read(inputs: Site) -> list[str]:
    """Put a site's ``inputs`` into a few lines."""
    lines = [f"peaks, {line}" for record in inputs["peaks"] for line in in_words(record)]
    lines += [f"daily, {line}" for line in in_words(inputs["daily"] or {})]
    return in_words(inputs | {"peaks": None, "daily": None}) + lines


def written(result: Any, template: str, **more: Any) -> str:
    """Fill a template with the estimates."""
    more |= {"what_was_read": what_was_read, "disclaimer": DISCLAIMER, "most_tested": MOST_TESTED}
    sites = list(by_site(result).values())
    return rendered("flood.estimation", template, result=result, sites=sites, **more)
