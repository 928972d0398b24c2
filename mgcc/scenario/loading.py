"""From a file, a name or a dictionary to a checked scenario, and back to YAML."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path

from mgcc.errors import InputError
from mgcc.scenario import limits
from mgcc.scenario.checks.events import check_events
from mgcc.scenario.conforming import Conformer
from mgcc.scenario.document import Document, read_document, write
from mgcc.scenario.events import ScenarioEvent
from mgcc.scenario.examining import Verdict, examine, findings_of
from mgcc.scenario.model import Scenario
from mgcc.scenario.overrides import Overrides, plain
from mgcc.scenario.problems import Problem, ScenarioError, dotted, quoted, suggestion
from mgcc.scenario.shapes import shapes_of

_log = logging.getLogger("mgcc")


def bundled_scenarios() -> dict[str, Path]:
    folder = Path(str(files("mgcc.scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_scenario(source: str | Path, overrides: Overrides = ()) -> Scenario:
    """Read a YAML file or a bundled scenario. Mistakes raise an `InputError` that lists them all.

    Overrides are "dotted.key=value" texts, or a mapping from dotted keys to values.
    """
    return _accepted(examine_source(source, overrides))


def examine_source(source: str | Path, overrides: Overrides = ()) -> Verdict:
    path = _path_of(source)
    try:
        document = read_document(path, limits.SCENARIO_MB)
    except ScenarioError as error:
        return Verdict(None, list(error.problems), [])
    return examine(document, path.parent, overrides)


def scenario_from_dict(
    data: Mapping[str, object], folder: Path | None = None, overrides: Overrides = ()
) -> Scenario:
    """Check what a file would hold. The paths of series count from `folder`."""
    return _accepted(examine(Document(plain(data)), Path(folder or ""), overrides))


def changed(scenario: Scenario, overrides: Overrides) -> Scenario:
    """A checked copy with some keys changed. Defaults that depend on them follow."""
    verdict = examine(Document(plain(scenario)), Path(), overrides)
    if not verdict.warnings:
        return verdict.accepted()
    return _accepted(verdict, known=[found.message for found in findings_of(scenario)])


def with_events(
    scenario: Scenario, events: Sequence[ScenarioEvent | Mapping[str, object]]
) -> Scenario:
    """A copy with more events, which are checked."""
    conformer, shape, first = Conformer(), shapes_of(Scenario)["events"], len(scenario.events)
    fitted = conformer.value(shape, plain([*scenario.events, *events]), ("events",))
    if fitted:
        scenario = scenario.model_copy(update={"events": shape.adapter.validate_python(fitted)})
    mistakes: list[Problem] = []
    warnings: list[Problem] = []
    for found in conformer.findings + conformer.credible(check_events(scenario, first)):
        problem = Problem(None, None, dotted(found.path[2:]), found.message)
        (warnings if found.is_warning else mistakes).append(problem)
    return _accepted(Verdict(None if mistakes else scenario, mistakes, warnings))


def dump_scenario(scenario: Scenario, versions: Mapping[str, str] | None = None) -> str:
    """YAML that loads to an equal scenario from any folder, with no other file."""
    stated = scenario.model_dump(mode="json", exclude_unset=True)
    stated |= scenario.model_dump(mode="json", include={"seed", "time"})
    if versions:
        stated["versions"] = dict(versions)
    return write({key: stated[key] for key in Scenario.model_fields if key in stated})


def _path_of(source: str | Path) -> Path:
    path, bundled = Path(source), bundled_scenarios()
    try:
        exists, is_folder = path.exists(), path.is_dir()
    except OSError as error:
        raise InputError(f"{quoted(source)} cannot be read: {error.strerror}.") from None
    if str(source) in bundled and (is_folder or not exists):
        return bundled[str(source)]
    if is_folder and (path / "scenario.yaml").is_file():
        return path / "scenario.yaml"
    if exists:
        return path
    nearby = [str(other) for other in path.parent.glob("*.y*ml")]
    hint = suggestion(str(source), [*nearby, *bundled])
    raise InputError(f"'{source}' is neither a file nor a bundled scenario. {hint}")


def _accepted(verdict: Verdict, known: Iterable[str] = ()) -> Scenario:
    scenario, told = verdict.accepted(), tuple(known)
    for warning in verdict.warnings:
        if not warning.message.startswith(told):
            _log.warning("%s", warning)
    return scenario
