"""A real Mosquitto on a free loopback port."""

import getpass
import socket
import subprocess
import time

from measuring import free_port


class Mosquitto:
    """`settings` are lines of its configuration file. Without any, it is as it comes."""

    def __init__(self, program, folder, *settings):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = folder / f"mosquitto-{self.port}.conf"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        config.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))
        self._command = [program, "-c", str(config)]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = subprocess.Popen(
            self._command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        deadline = time.monotonic() + 20
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.005)
        self.kill()
        raise RuntimeError(f"Mosquitto did not start: {' '.join(self._command)}")

    def kill(self):
        self._process.kill()
        self._process.wait()


def self_signed(openssl, folder, name, subject_alt_name="IP:127.0.0.1"):
    """Make a certificate and its key, and return both files."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={subject_alt_name}"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run([openssl, *request.split(), *names, *files], check=True, capture_output=True)
    return certificate, key
