"""The commands, files and Python of the manual, run as a reader would run them."""

import re
import shlex
from pathlib import Path

import pytest
from command_line import mgcc_command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def follow(language, text):
    """A block that opens with a file's name is saved; any other is run."""
    if named := re.match(r"# (\S+\.\w+)\n", text):
        Path(named[1]).write_text(text, encoding="utf-8")
    elif language == "python":
        exec(text, {"__name__": "manual"})
    elif language == "console":
        for line in re.findall(r"^\$ mgcc (.*)", text, re.M):
            outcome = mgcc_command(*shlex.split(line, comments=True))
            assert outcome.status == 0, f"mgcc {line}\n{outcome.stdout}\n{outcome.stderr}"


@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/tutorial.md", "docs/running.md", "docs/reports.md", "docs/architecture.md"],
)
def test_a_reader_can_follow(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, text in blocks(ROOT / page):
        follow(language, text)
    assert list(tmp_path.rglob("summary.json"))


def test_make_run_is_the_readmes_command():
    (command,) = re.findall(r"\$\(BIN\)/(mgcc run .*)", (ROOT / "Makefile").read_text())
    assert f"$ {command}\n" in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_readme_installs_for_the_tests_as_make_does():
    """Unless the install is editable, the checkout's `mgcc` hides `mgcc.simulators` from pytest."""
    (options,) = re.findall(r"pip install --quiet (.*\[dev\]')", (ROOT / "Makefile").read_text())
    assert f"$ pip install {options}\n" in (ROOT / "README.md").read_text(encoding="utf-8")


def test_every_link_leads_to_a_file_and_the_readme_lists_every_page():
    def targets(page):
        links = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
        return {(page.parent / link).resolve() for link in links}

    assert [path for page in PAGES for path in targets(page) if not path.exists()] == []
    assert set(PAGES[1:]) <= targets(PAGES[0])
