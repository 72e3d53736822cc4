"""Loading a study's config: YAML, overrides, validation."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from survnet.errors import SurvnetError, listing, suggestion
from survnet.experiments.schema import StudyConfig
from survnet.experiments.yaml_text import LARGEST_CONFIG, parse_yaml
from survnet.fleet.table.fleet import Fleet
from survnet.models.suitable import suited_specs
from survnet.notices import quietly
from survnet.runtime.files import PathLike

STUDIES = (
    "comparison",
    "remaining-life",
    "accelerated-life",
    "rates",
    "exceedance",
    "trials",
    "repairable",
    "condition-monitoring",
)


_OF_MODELS = ("models.", "replay.models", "search")


def study_module(study: object) -> Any:
    if study not in STUDIES:
        raise SurvnetError(f"study: there is no {study!r}. {suggestion(study, STUDIES)}")
    return import_module(f"survnet.experiments.studies.{str(study).replace('-', '_')}")


def bundled_configs() -> dict[str, Path]:
    """The configs that ship with survnet: inside an installed wheel, or beside a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def _read(source: PathLike) -> str:
    path = Path(source)
    bundled = bundled_configs()
    try:
        path = path if path.is_file() else bundled.get(str(source), path)
        with path.open("rb") as file:
            raw = file.read(LARGEST_CONFIG + 1)
        if len(raw) > LARGEST_CONFIG:
            raise SurvnetError(f"{path} is over 1 MiB, too large for a config. Check the path.")
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise SurvnetError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except OSError as error:
        raise SurvnetError(
            f"Cannot read {path}: {error.strerror}. Name a YAML file, or one of the bundled "
            f"studies: {listing(bundled, 20)}."
        ) from None


def apply_override(config: dict[str, Any], override: str) -> None:
    """Apply one `dotted.key=value`, whose value is YAML."""
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise SurvnetError(f"--set takes key=value, such as seed=1, not {override!r}.")
    *parents, leaf = key.strip().split(".")
    section = config
    for name in parents:
        held = section.get(name)
        if not isinstance(held, dict | None):
            raise SurvnetError(f"--set {key}: {name!r} holds a value, not further keys.")
        # A copy, since YAML aliases make sections share one dict.
        section[name] = dict(held or {})
        section = section[name]
    section[leaf] = parse_yaml(text, f"--set {key}")


def validate(raw: dict[str, Any], source: object) -> StudyConfig:
    raw = {"study": STUDIES[0], **raw}
    try:
        return study_module(raw["study"]).Config.model_validate(raw)
    except ValidationError as error:
        faults = []
        for fault in error.errors()[:5]:
            place = ".".join(map(str, fault["loc"])) or "top level"
            if fault["type"] == "value_error":
                faults.append(f"{place}: {fault['ctx']['error']}")
            else:
                given = "" if fault["type"] == "missing" else f", not {fault['input']!r:.60}"
                faults.append(f"{place}: {fault['msg']}{given}.")
        raise SurvnetError(f"In {source}, " + " ".join(faults)) from None


def load_config(source: PathLike, overrides: Sequence[str] = ()) -> StudyConfig:
    """A file, or the name of a bundled config, with `key=value` overrides applied."""
    raw = parse_yaml(_read(source), str(source))
    if not isinstance(raw, dict):
        raise SurvnetError(f"{source} must hold `key: value` lines. See docs/configs.md.")
    return overridden(raw, overrides, source)


def overridden(
    raw: dict[str, Any], overrides: Sequence[str], source: object, fleet: Fleet | None = None
) -> StudyConfig:
    """A change to one of the default models is made to those that suit the data, or the `fleet`."""
    raw = dict(raw)
    of_models = [own for own in overrides if own.lstrip().startswith(_OF_MODELS)]
    for override in overrides:
        if override not in of_models:
            apply_override(raw, override)
    if of_models and raw.get("models") is None and raw.get("study", STUDIES[0]) == STUDIES[0]:
        plain: Any = validate(raw, source)
        with quietly():
            raw["models"] = suited_specs(fleet or plain.data.load(plain.seed, plain.time_unit))
    for override in of_models:
        apply_override(raw, override)
    return validate(raw, source)
