"""Every kind of page, opened in Chromium at the width of a laptop and of a phone."""

import pytest
from browser import LAPTOP_PX, PHONE_PX
from command_line import mgcc_command
from page_cases import BATTERY, BUS, LINE, MARKUP, microgrid
from selenium.webdriver import ActionChains

from mgcc.scenario.loading import dump_scenario

KINDS = ("run", "schedule", "campaign", "test", "study", "compare")
SUITE = f"""
format: 1
tests:
  "{MARKUP}": {{events: [{{trip: $largest_unit}}], criteria: {{back_within_hz: 0.05}}}}
"""
OVERLAPS = """[...document.querySelectorAll('.chart, .diagram svg')].flatMap(figure => {
    const texts = [...figure.querySelectorAll('text')].filter(t => t.checkVisibility())
        .map(t => [t.textContent, t.getBoundingClientRect()]).filter(([text]) => text.trim());
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
    return texts.flatMap(([one, a], i) => texts.slice(0, i).filter(([, b]) => meet(a, b))
        .map(([other]) => [one, other]));
})"""
BARS_OFF_THEIR_AXES = """[...document.querySelectorAll('.chart')]
    .filter(c => c.data[0].type === 'bar')
    .map(c => [Math.max(...c.data[0].x), c.layout.xaxis.range[1]])
    .filter(([longest, end]) => longest > 0 && !(longest <= end && end < 1.5 * longest))"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    source, suite = folder / "case.yaml", folder / "suite.yaml"
    source.write_text(dump_scenario(microgrid()), encoding="utf-8")
    suite.write_text(SUITE, encoding="utf-8")
    outages = ["--trip", f"{MARKUP}@00:30+20", "--trip", "far@01:30+5"]
    for name, arguments in {
        "run": ["run", source, *outages],
        "droop <b>": ["run", source, *outages, "--controller", "schedule"],
        "schedule": ["schedule", source],
        "campaign": ["campaign", source, "--days", 2, "--trips", "each", "--workers", 1],
        "test": ["test", source, "--suite", suite],
        "study": [
            "study",
            source,
            "--vary",
            "currency=<b>a,<i>b",
            "--vary",
            f'generators."{MARKUP}".p_min_kw=5',
        ],
        "compare": ["compare", folder / "run", folder / "droop <b>"],
    }.items():
        outcome = mgcc_command(*arguments, "--out", folder / name)
        assert (outcome.status, "Warning" in outcome.stderr) == (0, False), outcome.stderr
    return {kind: folder / kind / "report.html" for kind in KINDS}


@pytest.mark.parametrize("width_px", [LAPTOP_PX, PHONE_PX])
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_draws_offline_with_no_error_and_no_overlap(browser, pages, kind, width_px):
    browser.open(pages[kind].as_uri(), width_px)
    browser.value_of("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    browser.wait_until("[...document.querySelectorAll('.chart')].every(c => c.layout)")
    browser.wait_until("document.body.getAttribute('aria-busy') === 'false'")
    assert browser.complaints() == []
    assert browser.requests() == {pages[kind].as_uri()}
    assert browser.value_of("document.querySelectorAll('.chart .trace').length") > 0
    assert browser.value_of("document.documentElement.scrollWidth") <= width_px
    assert browser.value_of(OVERLAPS) == []
    assert browser.value_of(BARS_OFF_THEIR_AXES) == []
    assert browser.value_of("document.querySelectorAll('img, b, i').length") == 0
    assert browser.find("h1").text == f"site {MARKUP}"


def test_names_show_as_they_are_written(browser, pages):
    browser.open(pages["run"].as_uri())

    def texts(selector):
        return browser.value_of(
            f"[...document.querySelectorAll('{selector}')].map(e => e.textContent)"
        )

    assert {MARKUP, BATTERY, BUS, "2", "NA"} <= set(texts(".annotation-text"))
    assert MARKUP in texts(".legendtext")
    assert all(
        any(t.startswith(name) for t in texts(".diagram text")) for name in (MARKUP, BUS, LINE)
    )
    assert f"00:30 {MARKUP} tripped" in texts("summary")
    browser.value_of(
        "Plotly.Fx.hover(document.querySelector('.chart'), "
        "[{curveNumber: 3, pointNumber: 0}], 'xy2')"
    )
    assert f"00:30 trip {MARKUP}" in browser.wait_until(
        "document.querySelector('.hovertext')?.textContent"
    )
    assert browser.complaints() == []


def test_zooming_one_time_axis_zooms_them_all_and_a_double_click_undoes_it(browser, pages):
    browser.open(pages["run"].as_uri())
    ranges = """[...new Set([...document.querySelectorAll('.chart')].map(c => c.layout?.xaxis)
        .filter(axis => axis?.type === 'date')
        .map(axis => axis.range.map(t => t.slice(11, 16) || '00:00').join()))]"""
    assert browser.value_of(ranges) == ["00:00,02:00"]  # the scenario's clock, not the reader's
    plot = browser.find(".chart .nsewdrag")
    browser.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", plot)
    ActionChains(browser.driver, 50).drag_and_drop_by_offset(plot, 200, 0).perform()
    browser.wait_until(f"{ranges}.length === 1 && {ranges}[0].match(/^(00:59|01:00),01:2/)")
    ActionChains(browser.driver, 50).pause(0.4).double_click(plot).perform()
    browser.wait_until(f"{ranges}.join() === '00:00,02:00'")


@pytest.mark.parametrize("kind", KINDS)
def test_mgcc_report_draws_the_same_page_again(pages, kind):
    first = pages[kind].read_bytes()
    pages[kind].unlink()
    assert mgcc_command("report", pages[kind].parent, "--json").json() == {
        "report": str(pages[kind])
    }
    assert pages[kind].read_bytes() == first
