import ssl
import subprocess

import pytest
from link_bench import answers_of, small_scenario
from measuring import free_port
from mosquitto import Mosquitto, self_signed

from mgcc.control.base import Controller
from mgcc.cosim.options import RunOptions
from mgcc.errors import InputError, LinkError
from mgcc.messaging.address import parse_broker
from mgcc.messaging.broker import embedded_broker

PASSWORD, IN_A_URL = "s3cret/@é", "s3cret%2F%40%C3%A9"


class Stops(Controller):
    def step(self, telemetry):
        return {"G2": {"on": False}}


def steer(url, **options):
    [answer] = answers_of(small_scenario(), range(1), controller=Stops, broker=url, **options)
    return answer.commands == {"G2": {"on": False}}


@pytest.fixture(scope="module")
def certificate(require_program, tmp_path_factory):
    return self_signed(require_program("openssl"), tmp_path_factory.mktemp("tls"), "broker")


@pytest.fixture(scope="module", params=["mosquitto", "embedded"])
def guarded(request, require_program, certificate):
    """HOST:PORT of a broker that demands TLS and a password."""
    if request.param == "embedded":
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        tls.load_cert_chain(*certificate)
        broker = embedded_broker(username="lab", password=PASSWORD, tls=tls)
    else:
        users = certificate[0].with_name("users")
        add_user = [require_program("mosquitto_passwd"), "-b", "-c", users, "lab", PASSWORD]
        subprocess.run(add_user, check=True, capture_output=True)
        files = f"certfile {certificate[0]}", f"keyfile {certificate[1]}", f"password_file {users}"
        broker = Mosquitto(require_program("mosquitto"), users.parent, *files)
    with broker as running:
        yield f"127.0.0.1:{running.port}"


def test_tls_with_the_password_in_the_url(guarded, certificate):
    assert steer(f"mqtts://lab:{IN_A_URL}@{guarded}", ca_file=certificate[0])


def test_tls_with_everything_in_the_environment(guarded, certificate, monkeypatch):
    for name, value in {"USERNAME": "lab", "PASSWORD": PASSWORD, "CA_FILE": certificate[0]}.items():
        monkeypatch.setenv(f"MGCC_BROKER_{name}", str(value))
    assert steer(f"mqtts://{guarded}")


@pytest.mark.parametrize(
    ("login", "message"),
    [
        ("lab:s3cret@", "refused the user name or password"),
        (f"other:{IN_A_URL}@", "refused the user name or password"),
        ("", "refused anonymous access"),
    ],
)
def test_a_wrong_login(guarded, certificate, login, message):
    with pytest.raises(LinkError, match=f"mqtts://{guarded} {message}") as refusal:
        steer(f"mqtts://{login}{guarded}", ca_file=certificate[0])
    assert "s3cret" not in str(refusal.value)


def test_an_untrusted_certificate(guarded):
    with pytest.raises(LinkError, match=r"is not trusted: self.signed certificate.*--ca-file"):
        steer(f"mqtts://lab:{IN_A_URL}@{guarded}")


def test_a_certificate_for_another_host(guarded, certificate):
    with pytest.raises(LinkError, match="is not trusted: Hostname mismatch"):
        steer(f"mqtts://{guarded.replace('127.0.0.1', 'localhost')}", ca_file=certificate[0])


def test_the_wrong_scheme_gets_a_hint(guarded):
    with pytest.raises(LinkError, match="use mqtts://"):
        steer(f"mqtt://{guarded}", timeout_s=0.01)
    with embedded_broker() as plain, pytest.raises(LinkError, match="use mqtt://"):
        steer(f"mqtts://127.0.0.1:{plain.port}", timeout_s=1)


def test_a_broker_that_is_not_there():
    url = f"mqtt://127.0.0.1:{free_port()}"
    with pytest.raises(LinkError, match=f"Could not reach the broker at {url}.*refused"):
        steer(url, timeout_s=0.01)


def test_beyond_loopback_the_embedded_broker_demands_a_password():
    with pytest.raises(InputError, match="needs a password"), embedded_broker("0.0.0.0"):
        pass


@pytest.mark.parametrize(
    "url",
    ["a:s3cret@127.0.0.1", "http://a:s3cret@127.0.0.1", "mqtt://a:s3cret/@127.0.0.1", "mqtt://["],
)
def test_a_malformed_url_is_not_repeated(url):
    with pytest.raises(InputError, match="must be given as") as refusal:
        parse_broker(url)
    assert "s3cret" not in str(refusal.value)


def test_no_printed_form_holds_the_password():
    url = "mqtt://lab:s3cret@[::1]"
    assert str(parse_broker(url)) == "mqtt://[::1]:1883"
    assert "s3cret" not in repr([parse_broker(url), RunOptions(broker=url)])
