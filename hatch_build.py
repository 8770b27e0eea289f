"""Build hook: compiles the translations, and puts templates/ and fixtures/ inside the wheel's package."""

from pathlib import Path
from typing import Any

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("brokerage", "disputes", "ledger")
BUNDLED_FOLDERS = ("templates", "fixtures")


class BuildHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for package in PACKAGES:
            for catalogue in Path(self.root, package).rglob("*.po"):
                with catalogue.open("rb") as source, catalogue.with_suffix(".mo").open("wb") as target:
                    write_mo(target, read_po(source, abort_invalid=True))
        # An editable install reads them from the checkout.
        if version != "editable":
            build_data["force_include"] |= {folder: f"brokerage/bundled/{folder}" for folder in BUNDLED_FOLDERS}
