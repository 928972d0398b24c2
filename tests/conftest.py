import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MGCC_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared_file():
    """Find third-party data, which is kept beside the checkout and not in it."""

    def find(relative_path):
        path = SHARED / relative_path
        if not path.exists():
            pytest.skip(f"the third-party file {relative_path} is not beside this checkout")
        return path

    return find


@pytest.fixture(scope="session")
def require_program():
    """Find a program. Without it a user's test is skipped, and that of `.ci/run` fails."""

    def find(name):
        path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
        if path is None:
            stop = pytest.fail if os.environ.get("MGCC_REQUIRE_PROGRAMS") else pytest.skip
            stop(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def browser(require_program):
    from browser import Browser

    started = Browser(require_program("chromium"), require_program("chromedriver"))
    yield started
    started.driver.quit()
