"""`mgcc flow`."""

from dataclasses import asdict

from mgcc.cli.common import JsonOption, ScenarioArgument, SetOption, out, print_json, print_table
from mgcc.grid.flow import solve_flow
from mgcc.scenario.loading import load_scenario


def flow(
    source: ScenarioArgument, overrides: SetOption = None, as_json: JsonOption = False
) -> None:
    """Solve one operating point: the file's set-points, the first forecasts, no protection."""
    point = solve_flow(load_scenario(source, overrides or ()))
    if as_json:
        print_json(asdict(point))
        return
    out.print(f"Frequency {point.frequency_hz:.4f} Hz, losses {point.losses_kw:.3f} kW\n")
    print_table(
        ["Device", "P (kW)", "Q (kvar)"],
        [(name, f"{each.p_kw:.3f}", f"{each.q_kvar:.3f}") for name, each in point.devices.items()],
    )
    out.print()
    print_table(
        ["Bus", "Voltage (pu)", "Angle (°)", "Frequency (Hz)"],
        [
            (name, f"{bus.voltage_pu:.4f}", f"{bus.angle_deg:.3f}", f"{bus.frequency_hz:.4f}")
            for name, bus in point.buses.items()
        ],
    )
