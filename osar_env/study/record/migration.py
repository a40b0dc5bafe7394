"""Bring a study's file of an earlier version up to the current one. See docs/formats.md."""

from typing import Any

from ...families.empirical import LINK
from ...loading.fingerprint import NO_FAMILY


def migrate(record: dict[str, Any]) -> None:
    if record["version"] == 1:
        record["fingerprints"] = 1
    if record["version"] < 5:
        _add_links(record)
        if record["agent"] == "ppo" and "policy" not in record["agent_options"]:
            # Today's is another policy, which may not suit the study's design.
            record["agent"] = "old-ppo"


def _add_links(record: dict[str, Any]) -> None:
    """A source with no family gained the parameter `link`. Until then its runs had none."""
    places, change = {0: _add_to_terms(record)}, 0
    for event in record["events"]:
        change += "continues" not in event
        if event["kind"] == "accept":
            places[event.get("continues", change)] = _add_to_terms(event["new"])
        own = places[event.get("terms", 0)]
        _insert_zeros([*event.get("block_points", ()), *filter(None, event.get("points", ()))], own)
        if "dimension" in event:
            event["dimension"] += len(own)


def _add_to_terms(fields: dict[str, Any]) -> list[int]:
    """Returns the places of the links in the new θ."""
    definition, places, size = fields["definition"], [], 0
    for source, names in zip(definition["sources"], fields.get("parameters", ()), strict=False):
        if definition[f"family of {source}"][0] in ("Empirical", "Records"):
            definition.update({f"{key} of {source}": fact for key, fact in NO_FAMILY.items()})
            places.append(size + len(names))
            names.append(LINK)
        size += len(names)
    _insert_zeros(fields["points"], places)
    return places


def _insert_zeros(thetas: list[list[float]], places: list[int]) -> None:
    for theta in thetas:
        for place in places:
            theta.insert(place, 0.0)
