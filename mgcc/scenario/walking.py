"""The parts of a scenario, each with the path of its key."""

from collections.abc import Iterator, Mapping

from mgcc.scenario.devices import Device
from mgcc.scenario.grid import Branch
from mgcc.scenario.model import Scenario
from mgcc.scenario.problems import KeyPath
from mgcc.scenario.profile import Series

DEVICE_SECTIONS = ("generators", "batteries", "renewables", "loads")
BRANCH_SECTIONS = ("lines", "transformers")
GRID_SECTIONS = (*BRANCH_SECTIONS, "shunts")
_SERIES_KEYS = ("forecast_kw", "actual_kw", "forecast_speed_m_s", "actual_speed_m_s")
PRICE_KEYS = ("price_per_kwh", "base_price_per_kwh")


def devices_of(scenario: Scenario) -> Iterator[tuple[KeyPath, Device]]:
    for section in DEVICE_SECTIONS:
        for name, device in getattr(scenario, section).items():
            yield (section, name), device


def branches_of(scenario: Scenario) -> Iterator[tuple[KeyPath, Branch]]:
    for section in BRANCH_SECTIONS:
        for name, branch in getattr(scenario.grid, section).items():
            yield ("grid", section, name), branch


def series_of(scenario: Scenario) -> Iterator[tuple[KeyPath, Series]]:
    """Every series that the scenario states."""
    for path, device in devices_of(scenario):
        for key in _SERIES_KEYS:
            if (series := getattr(device, key, None)) is not None:
                yield (*path, key), series
    for key in PRICE_KEYS:
        price = getattr(scenario.tariff, key)
        if key in scenario.tariff.model_fields_set and not isinstance(price, Mapping):
            yield ("tariff", key), price


def beside(path: KeyPath, *keys: str) -> tuple[KeyPath, ...]:
    """The paths of some keys of the section at `path`."""
    return tuple((*path, key) for key in keys)
