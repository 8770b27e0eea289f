"""Loads built-in rulebooks, and a broker's own that extend them."""

from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import tomli_w

from brokerage.market.errors import InputError, require_known_version
from disputes.engine.rulebook import FORMAT_VERSION, Rulebook
from disputes.engine.toml_input import parse_toml, read_toml_text, unknown_key, validate

FOLDER = Path(__file__).resolve().parents[1] / "rulebooks"
_DEFAULTS = "house"


@cache
def built_in_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in FOLDER.glob("*.toml") if path.stem != _DEFAULTS))


@cache
def built_in(name: str) -> Rulebook:
    return _checked(_built_in_tables(name), file=name)


def load_rulebook(name_or_path: str, *, folder: Path = Path()) -> Rulebook:
    if (name := name_or_path.strip().lower()) in built_in_names():
        return built_in(name)
    path = folder / name_or_path.replace("\\", "/")
    if not path.is_file():
        raise InputError(f"{name_or_path!r} is neither a file nor one of {', '.join(built_in_names())}")
    return parse_rulebook(read_toml_text(path), file=str(path))


@lru_cache(maxsize=64)
def parse_rulebook(text: str, *, file: str) -> Rulebook:
    own = parse_toml(text, file=file)
    if isinstance(version := own.get("format_version"), int):
        require_known_version(version, FORMAT_VERSION, what="rulebook", file=file)
    if "extends" in own:
        parent = str(own["extends"]).strip().lower()
        if parent not in built_in_names():
            cause = f"expected one of {', '.join(built_in_names())}, not {own['extends']!r}"
            raise InputError(cause, file=file, place="extends")
        name = own.get("name") or "_".join(Path(file).stem.split())
        tables = _merge(_built_in_tables(parent), {"name": name, "title": name, **own})
    else:
        tables = _merge(_tables(_DEFAULTS), own)
    return _checked(tables, file=file)


def dump_rulebook(rulebook: Rulebook) -> str:
    """The whole rulebook, so that it means the same whatever later becomes of the one that it extends."""
    return tomli_w.dumps(rulebook.model_dump(mode="json", exclude_none=True))


@cache
def _tables(name: str) -> dict[str, Any]:
    return parse_toml((FOLDER / f"{name}.toml").read_text(encoding="utf-8"), file=name)


def _built_in_tables(name: str) -> dict[str, Any]:
    own = _tables(name)
    parent = _built_in_tables(own["extends"]) if "extends" in own else _tables(_DEFAULTS)
    clause_map = _tables(f"maps/{name}") if (FOLDER / "maps" / f"{name}.toml").exists() else {}
    return _merge(_merge(parent, own), {"clause_map": clause_map})


def _merge(base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in own.items():
        if key != "extends":
            both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
            merged[key] = _merge(base[key], value) if both_tables else value
    return merged


def _checked(tables: dict[str, Any], *, file: str) -> Rulebook:
    rulebook = validate(Rulebook, tables, file=file)
    known_rules = _tables(_DEFAULTS)["clauses"]
    places = dict.fromkeys(rulebook.remedies.need_company_dispute, "remedies.need_company_dispute")
    for rule, place in (places | {rule: f"clauses.{rule}" for rule in rulebook.clauses}).items():
        if rule not in known_rules:
            raise InputError(unknown_key(rule, known_rules), file=file, place=place)
    return rulebook
