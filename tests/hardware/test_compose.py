"""No container engine is needed: each service's command runs as a process, on loopback."""

import os
import re
import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import yaml
from measuring import free_port

import mgcc

DOCKER = Path(__file__).parents[2] / "docker"
COMPOSE = (DOCKER / "compose.yaml").read_text()


def test_it_is_closed_by_default():
    services = yaml.safe_load(COMPOSE)["services"]
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert service["environment"]["MGCC_BROKER_PASSWORD"].startswith("${MGCC_BROKER_PASSWORD:?")
    assert re.search(r"^USER mgcc$", (DOCKER / "Dockerfile").read_text(), re.M)


def test_the_services_run_a_scenario_together(require_program, tmp_path):
    values = {"MGCC_BROKER_PASSWORD": "s3cret", "UNTIL": "00:40", "SPEED": "600"}
    text = re.sub(r"\$\{(\w+):[-?]([^}]*)\}", lambda m: values.get(m[1], m[2]), COMPOSE)
    modbus_port = free_port()
    for old, new in [
        *[("$$", "$"), ("//mosquitto", "//127.0.0.1"), ("0.0.0.0", "127.0.0.1")],
        *[("1883", str(free_port())), ("5020", str(modbus_port))],
    ]:
        text = text.replace(old, new)
    services = yaml.safe_load(text)["services"]
    folders = [Path(sys.executable).parent, Path(require_program("mosquitto")).parent]
    require_program("mosquitto_pub")
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    environment = os.environ | services["plant"]["environment"]
    options = {"cwd": tmp_path, "env": environment | {"PATH": path, "TMPDIR": str(tmp_path)}}

    def start(name):
        command = services[name]["command"]
        words = shlex.split(command) if isinstance(command, str) else command
        process = stack.enter_context(subprocess.Popen(words, **options))
        stack.callback(process.kill)
        return process

    def check(name):
        form, *words = services[name]["healthcheck"]["test"]
        return subprocess.Popen(words, shell=form == "CMD-SHELL", **options)

    def wait_for(is_ready, process):
        while not is_ready():
            assert process.poll() is None
            time.sleep(0.05)

    def serves_modbus():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", modbus_port)) == 0

    with ExitStack() as stack:
        wait_for(lambda: check("mosquitto").wait() == 0, start("mosquitto"))
        others = {name: start(name) for name in ("plant", "controller", "device")}
        wait_for(serves_modbus, others["plant"])
        assert [each.wait() for each in list(map(check, others))] == [0, 0, 0]
        assert [process.wait(60) for process in others.values()] == [0, 0, 0]
    summary = mgcc.open_results(tmp_path / "runs" / "starter-1").summary
    assert (summary.steps, summary.blackout_s) == (40, 0)
