"""The last step: fail the run if any analysis missed its gate."""

import sys
from pathlib import Path

from epilatent.errors import GateError
from epilatent.results.atomic import read_json, write_text
from epilatent.results.folder import Folder


def gate(results: Folder, target: str, *findings: str) -> None:
    blocking = []
    for path in map(Path, findings):
        Folder(path.parent).drop_outdated("estimates")
        found = read_json(path)
        if found["failures"]:
            message = "\n  ".join([f"{found['name']}: {found['verdict']}.", *found["failures"]])
            if found["on_failure"] == "error":
                blocking.append(message)
            else:
                print(f"Warning: {message}", file=sys.stderr)
    if blocking:
        raise GateError("\n".join([*blocking, f"All results are kept in {results.path}."]))
    write_text(results.work / "gate" / f"{target}.passed", "")
