"""Unfolding FHIR resources into a flat record for each measurement."""

from collections.abc import Iterator
from typing import Any


def unfolded(record: Any) -> Iterator[Any]:
    """An Observation, and each of its components. A record of any other kind passes unchanged."""
    if not isinstance(record, dict):
        yield record
    elif record.get("resourceType") == "Bundle":
        for entry in _list(record.get("entry")):
            yield from unfolded(entry)
    elif isinstance(inner := record.get("resource"), dict) and "resourceType" in inner:
        # A bundle also holds patients, encounters and so on.
        yield from unfolded(inner) if inner["resourceType"] in ("Observation", "Bundle") else ()
    elif isinstance(record.get("code"), dict) and isinstance(record.get("subject"), dict):
        shared = {k: v for k, v in record.items() if not k.startswith(("value", "component"))}
        parts = [part for part in _list(record.get("component")) if isinstance(part, dict)]
        if not parts or any(key.startswith("value") for key in record):
            parts.insert(0, {key: cell for key, cell in record.items() if key != "component"})
        yield from (_plain(shared | part) for part in parts)
    else:
        yield record


def _plain(observation: dict[str, Any]) -> dict[str, Any]:
    for key in observation.keys() & {"code", "bodySite", "valueCodeableConcept"}:
        if isinstance(concept := observation[key], dict):
            coding = next((c for c in _list(concept.get("coding")) if isinstance(c, dict)), {})
            text = concept.get("text") or coding.get("display") or coding.get("code")
            observation[key] = {k: v for k, v in concept.items() if k != "coding"} | {"text": text}
    if "valueInteger" in observation:
        observation.setdefault("valueQuantity", {"value": observation["valueInteger"]})
    quantity = observation.get("valueQuantity")
    if isinstance(quantity, dict) and quantity.get("comparator"):  # A limit is no measurement.
        value = f"{quantity['comparator']}{quantity.get('value', '')}"
        observation["valueQuantity"] = quantity | {"value": value}
    times = ("effectiveDateTime", "effectiveInstant")
    if isinstance(period := observation.get("effectivePeriod"), dict) or times[1] in observation:
        start = period.get("start") if isinstance(period, dict) else None
        observation.setdefault(times[0], observation.get(times[1], start))
    return observation


def _list(cell: Any) -> list[Any]:
    return cell if isinstance(cell, list) else []
