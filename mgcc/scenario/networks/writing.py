"""A draft as a scenario document, and as YAML with its assumptions marked."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mgcc.scenario.base import Section
from mgcc.scenario.model import dearest_cost_per_kwh
from mgcc.scenario.networks.draft import Draft, safe_name
from mgcc.scenario.problems import printable
from mgcc.scenario.walking import DEVICE_SECTIONS, GRID_SECTIONS

_DIGITS = 12
_WIDTH = 100
_USUAL_VOLTAGE_BAND_PU = 0.1
_PRICE_OVER_COST = 1.2
_PLAIN = re.compile(r"[A-Za-z][\w.-]*(?: [\w.-]+)*", re.ASCII)
_YAML_WORDS = ("true", "false", "null", "yes", "no", "on", "off", "y", "n")
_ALWAYS = (
    "A network holds one operating point, so every forecast is constant and certain. "
    "Generators are assumed to droop by 4 % in frequency and 1 % in voltage. "
    "The frequency limit and the clock are mgcc's defaults."
)


def document_of(draft: Draft, name: str) -> dict[str, Any]:
    usual_kv = Counter(draft.bus_kv.values()).most_common(1)[0][0]
    grid = {
        "frequency_hz": draft.frequency_hz,
        "voltage_kv": usual_kv,
        "max_voltage_deviation_pu": _voltage_band_pu(draft),
        "buses": list(draft.bus_kv),
        "bus_voltages_kv": {bus: kv for bus, kv in draft.bus_kv.items() if kv != usual_kv},
        **{section: _elements(getattr(draft, section)) for section in GRID_SECTIONS},
    }
    price_per_kwh = _PRICE_OVER_COST * dearest_cost_per_kwh(draft.generators, draft.batteries)
    document = {
        "format": 1,
        "name": safe_name(name) or "network",
        "grid": {key: value for key, value in grid.items() if value},
        **{section: _elements(getattr(draft, section)) for section in DEVICE_SECTIONS},
        "tariff": {"price_per_kwh": float(f"{price_per_kwh:.2g}")},
    }
    return {key: _rounded(value) for key, value in document.items() if value}


def notes_of(draft: Draft, most_named: int | None = None) -> list[str]:
    notes = [_ALWAYS, *draft.tables.notes]
    for remark, elements in draft.remarks.items():
        named = list(dict.fromkeys(elements))
        shown = named[:most_named]
        more = f" and {len(named) - len(shown)} more" if shown != named else ""
        notes.append(f"{remark}: {', '.join(shown)}{more}.")
    return notes


def text_of(document: Mapping[str, Any], draft: Draft) -> str:
    lines = ["# Written by `mgcc init --from`. Check the notes, and every line marked as assumed."]
    for note in notes_of(draft):
        lines += textwrap.wrap(
            printable(note), _WIDTH, initial_indent="# - ", subsequent_indent="#   "
        )
    for key, value in document.items():
        lines += [""] * isinstance(value, dict) + list(_block(key, value, draft, ""))
    return "\n".join(lines) + "\n"


def _block(key: str, value: Any, draft: Draft, indent: str) -> Iterator[str]:
    if key in (*DEVICE_SECTIONS, *GRID_SECTIONS, "bus_voltages_kv"):
        yield f"{indent}{key}:"
        for name, keys in value.items():
            assumed = draft.assumed.get(name) if isinstance(keys, dict) else None
            mark = f"  # assumed: {', '.join(assumed)}" if assumed else ""
            yield f"{indent}  {_inline(name)}: {_inline(keys)}{mark}"
    elif isinstance(value, dict):
        yield f"{indent}{key}:"
        for inner_key, inner in value.items():
            yield from _block(inner_key, inner, draft, indent + "  ")
    elif isinstance(value, list):
        yield f"{indent}{key}:"
        yield from (f"{indent}  - {_inline(item)}" for item in value)
    else:
        is_assumed = key in ("max_voltage_deviation_pu", "price_per_kwh") or (
            key == "frequency_hz" and not draft.tables.settings.text("f_hz")
        )
        yield f"{indent}{key}: {_inline(value)}" + "  # assumed" * is_assumed


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, float):
        return np.format_float_positional(value, trim="-")
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _YAML_WORDS:
        return value
    return json.dumps(value, ensure_ascii=False)


def _elements(elements: Mapping[str, Section]) -> dict[str, dict[str, Any]]:
    """Each element's keys, without those that say what a fixed default does."""
    written = {}
    for name, element in elements.items():
        fields = type(element).model_fields
        telling = {
            key for key in element.model_fields_set if getattr(element, key) != fields[key].default
        }
        written[name] = element.model_dump(include=telling, exclude_unset=True)
    return written


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    return float(f"{value:.{_DIGITS}g}") + 0.0 if isinstance(value, float) else value


def _voltage_band_pu(draft: Draft) -> float:
    """The usual ±10 %, or wider where the network's own limits or set-points are."""
    limits_pu = [
        row.optional(column) or 1
        for row in draft.tables["bus"]
        for column in ("min_vm_pu", "max_vm_pu")
    ]
    limits_pu += [unit.v_set_pu for unit in draft.generators.values()]
    deviations_pu = [abs(limit_pu - 1) for limit_pu in limits_pu if 0.5 < limit_pu < 1.5]
    return max([_USUAL_VOLTAGE_BAND_PU, *deviations_pu])
