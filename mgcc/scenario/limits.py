"""The stated limits on input. Each lies well above real use, and is tested before the work."""

SCENARIO_MB = 64
SERIES_MB = 256
NESTING = 20
ALIASED_VALUES = 5_000_000
BUSES = 10_000
DEVICES = 20_000
BRANCHES = 30_000
EVENTS = 100_000
HOURS = 87_840
STEPS = 50_000_000
SAMPLES = 100_000
SCENARIOS = 1_000
SERIES_VALUES = 5_000_000
NAME_LENGTH = 200
MAGNITUDE = 1e15
WORKBOOK_CELLS = 20_000_000

TOO_DEEP = f"Nesting passes the limit of {NESTING} levels."

COUNTED: dict[str, tuple[int, list[tuple[str | int, ...]]]] = {
    "buses": (BUSES, [("grid", "buses")]),
    "devices": (DEVICES, [("generators",), ("batteries",), ("renewables",), ("loads",)]),
    "branches": (BRANCHES, [("grid", "lines"), ("grid", "transformers"), ("grid", "shunts")]),
    "events": (EVENTS, [("events",)]),
}
"""Each limit on a count, with the keys whose entries add up to it."""
