import csv
import json
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from cases import scenario
from command_line import mgcc_command
from measuring import free_port

import mgcc
from mgcc.cosim.progress import Progress
from mgcc.experiments.odds import mean, probability

UNIT = {"p_max_kw": 70, "energy_cost_per_kwh": 0.2, "no_load_cost_per_h": 3}
MORTAL = """
import os, pathlib
import mgcc

class Mortal(mgcc.Controller):
    def step(self, telemetry):
        fuse = pathlib.Path({fuse!r})
        if telemetry.step == 30 and fuse.exists():
            fuse.unlink()
            os._exit(1)
        return {{"A": {{"p_set_kw": 55}}}}
"""


@pytest.fixture(scope="module")
def case():
    load = {"forecast_kw": 60, "error": 0.1, "fluctuation": {"share": 0.02}}
    generators = {"A": UNIT, "B": UNIT | {"energy_cost_per_kwh": 0.3}}
    return scenario(
        minutes=120, generators=generators, loads={"L": load}, uncertainty={"scenarios": 3}
    )


def rows_of(folder):
    with (folder / "runs.csv").open() as file:
        return list(csv.DictReader(file))


def test_intervals_are_those_of_the_textbook():
    never, some = probability([False] * 10), probability([True] * 81 + [False] * 182)
    assert (never.value, never.high) == pytest.approx((0, 0.2775), abs=1e-4)
    assert (some.low, some.high) == pytest.approx((0.2553, 0.3662), abs=1e-4)  # Newcombe (1998)
    assert mean([1, 2, 3]).high == pytest.approx(2 + 4.3027 / 3**0.5, abs=1e-4)


def test_each_worst_run_is_repeated_exactly_by_its_command(case, tmp_path):
    options = {"days": 2, "trips": "each", "controllers": ["mgcc", "schedule"], "workers": 1}
    summary = mgcc.campaign(case, tmp_path / "campaign", **options)
    assert summary.runs == len(rows_of(tmp_path / "campaign")) == 2 * 2 * (1 + 2 * 2)
    worst = summary.controllers["mgcc"].worst
    assert worst[0].row.trip
    assert worst[0].row.not_served_kwh > 0
    for number, run in enumerate([worst[0], next(each for each in worst if not each.row.trip)]):
        words = shlex.split(run.command)[1:]
        again = mgcc_command(*words, "--json", "--out", tmp_path / str(number)).json()
        assert round(again["money"]["profit"], 6) == run.row.profit
        assert round(again["energy_kwh"]["not_served"], 6) == run.row.not_served_kwh


def test_a_killed_campaign_resumes_to_the_same_rows_and_refuses_other_settings(case, tmp_path):
    mgcc.campaign(case, tmp_path, days=4, workers=1)
    whole, journal = (tmp_path / "runs.csv").read_bytes(), tmp_path / "journal.jsonl"
    kept = journal.read_bytes()[:-30]
    journal.write_bytes(kept)
    (tmp_path / "runs.csv").unlink()
    mgcc.campaign(case, tmp_path, days=4, workers=1)
    assert (tmp_path / "runs.csv").read_bytes() == whole
    assert journal.read_bytes().removeprefix(kept).count(b"\n") == 1
    with pytest.raises(mgcc.InputError, match="another scenario, seed"):
        mgcc.campaign(case, tmp_path, days=4, seed=9)


def test_an_interrupted_campaign_keeps_its_finished_days_and_its_page_says_so(case, tmp_path):
    class Impatient(Progress):
        def simulating(self, done, steps):
            if done == 2:
                signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        mgcc.campaign(case, tmp_path, days=4, workers=1, _progress=Impatient())
    assert [row["day"] for row in rows_of(tmp_path)] == ["0", "1"]
    assert "Interrupted. Under mgcc" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_run_that_fails_is_a_row_that_says_why(case, tmp_path):
    class Broken(mgcc.Controller):
        def step(self, telemetry):
            return 1 / 0

    summary = mgcc.campaign(case, tmp_path, days=1, controllers=[Broken], workers=1)
    (row,) = rows_of(tmp_path)
    assert (row["status"], "ZeroDivisionError" in row["error"]) == ("failed", True)
    assert next(iter(summary.controllers.values())).failed_runs == 1


def test_local_and_dask_workers_give_the_same_rows_though_one_is_killed(case, tmp_path):
    fuse, source = tmp_path / "fuse", tmp_path / "own" / "mortal.py"
    source.parent.mkdir()
    source.write_text(MORTAL.format(fuse=str(fuse)))
    options = {"days": 6, "controllers": [f"{source}:Mortal"]}
    mgcc.campaign(case, tmp_path / "alone", workers=1, **options)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*words):
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0"]
            quiet = subprocess.DEVNULL
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=quiet))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        for name, where in (("local", {"workers": 2}), ("dask", {"dask": address})):
            fuse.touch()
            mgcc.campaign(case, tmp_path / name, **where, **options)
            assert not fuse.exists()
            assert rows_of(tmp_path / name) == rows_of(tmp_path / "alone")
        while all(worker.poll() is None for worker in workers):
            time.sleep(0.05)


def test_a_study_tabulates_each_combination(tmp_path):
    case = scenario(minutes=60, generators={"G": {"p_max_kw": 100, "energy_cost_per_kwh": 1}})
    (tmp_path / "case.yaml").write_text(json.dumps(case.model_dump(mode="json")))
    vary = ["--vary", "loads.L.forecast_kw=20,[40]", "--vary", "tariff.price_per_kwh=2,3"]
    outcome = mgcc_command(
        "study", tmp_path / "case.yaml", *vary, "--out", tmp_path / "out", "--json"
    )
    for key in ("expected_profit", "replay_profit"):
        profits = [row["figures"][key] for row in outcome.json()["rows"]]
        assert profits == pytest.approx([20, 40, 40, 80])
    assert len((tmp_path / "out" / "study.csv").read_text().splitlines()) == 5
