import pytest

from mgcc.errors import InputError
from mgcc.experiments.suite_file import read_suite

SUITE = """\
format: 1
tests:
  démarrage:
    events:
      - {trip: 01, for_min: 1e1}
      - {load_step: $loads, share: 0.1, after_min: 2}
    criteria: &usual {back_within_hz: 0.05}
  off:
    settle_min: 010
    criteria: *usual
"""


@pytest.fixture
def read(tmp_path):
    def reading(text, encoding="utf-8"):
        (tmp_path / "suite.yaml").write_text(text, encoding=encoding)
        return read_suite(tmp_path / "suite.yaml")

    return reading


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_text_and_numbers_are_decimal(read, encoding, caplog):
    tests = read(SUITE, encoding).tests
    assert list(tests) == ["démarrage", "off"]
    assert tests["off"].settle_min == 10
    assert tests["démarrage"].events == (
        {"trip": "01", "for_min": 10},
        {"load_step": "$loads", "share": 0.1, "after_min": 2},
    )
    assert ("accented letters were guessed" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("  off:", "  démarrage:", "line 8: tests.démarrage: This key is already given on line 3"),
        ("settle_min", "setle_min", "line 9: tests.off.setle_min: .* mean 'settle_min'"),
        ("010", "true", "line 9: tests.off.settle_min: This must be a number"),
        ("0.05", "0", r"line 7: .*back_within_hz: This must be above 0.*Also tests.off"),
        ("after_min: 2", "after_mins: 2", "line 6: .*events.1.after_mins: .* mean 'after_min'"),
        ("after_min: 2", "after_min: soon", "line 6: .*after_min: This must be a number"),
        ("after_min: 2", "at: 13:00", "line 6: .*events.1.at: There is no such key"),
        ("1e1", "-1", "line 5: .*for_min: This must be above 0"),
        ("{trip:", "{trips:", "line 5: .*events.0: .* mean 'trip'"),
        ("{trip: 01, for_min: 1e1}", "trip", "line 5: .*events.0: This must be an event"),
        ("*usual", "*unusual", "line 10: tests.off.criteria: No anchor"),
        (SUITE, "format: 1\ntests: {}", "line 2: tests: A suite needs a test"),
        (SUITE, "", "This is not a test suite"),
    ],
)
def test_a_mistake_is_told_once_with_file_line_and_key(read, right, wrong, message):
    with pytest.raises(InputError, match=f"suite.yaml[,:] {message}") as caught:
        read(SUITE.replace(right, wrong))
    assert "\n" not in str(caught.value)


def test_all_mistakes_are_told_together(read):
    with pytest.raises(InputError, match=r"(?s)The suite has 2 mistakes.*line 1: .*line 9: "):
        read(SUITE.replace("format: 1", "format: 2").replace("010", "ten"))
