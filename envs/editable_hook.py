"""Build hook: an editable install reads the workflow from the checkout, so it bundles nothing."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EditableHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            # An empty map would fall back on the wheel's, so name one harmless file.
            build_data["force_include_editable"] = {"LICENSE": "epilatent-editable.LICENSE"}
