"""`epilatent init`: copy one example of config/config.yaml, with its comments and data."""

import argparse
import os
import re
import shlex
import shutil

from epilatent.cli import Exit
from epilatent.errors import InputError, suggest
from epilatent.paths import EXAMPLES, ROOT

_HEADING = """\
# Check this file and its data with `epilatent check`, then fit with `epilatent run`.
# To use your own data, change `data`, and name your columns under `columns`.
seed: 1
analyses:
"""


def examples() -> dict[str, str]:
    """The text of each example by its name, and of each model's first example by the model's."""
    analyses = EXAMPLES.read_text(encoding="utf-8").partition("\nanalyses:\n")[2]
    found: dict[str, str] = {}
    for text in re.split(r"\n\n(?=  [^ ])", analyses):
        for name in re.findall(r"(?m)^  (\w+):|^    model: (\w+)", text):
            found.setdefault("".join(name), text.strip("\n") + "\n")
    return found


def main(options: argparse.Namespace) -> int:
    known = examples()
    if options.model and not options.data:
        raise InputError("--model goes with --data. For a model's example, use --example.")
    if options.example not in known:
        raise InputError(
            f"There is no example '{options.example}'. {suggest(options.example, known)}"
        )
    text = known[options.example]
    data = list(dict.fromkeys(re.findall(r"resources/([\w.-]+\w)", text)))
    if options.data:
        from epilatent.cli.draft import draft

        relative = os.path.relpath(options.data.resolve(), options.folder.resolve())
        text, data = draft(options.data, relative, options.model), []
    targets = [options.folder / name for name in ("config.yaml", *data)]
    if taken := [str(path) for path in targets if path.exists() or path.is_symlink()]:
        raise InputError(
            f"Nothing was written, because this would overwrite {' and '.join(taken)}. "
            "Choose another folder."
        )
    if options.folder.is_file():
        raise InputError(f"{options.folder} is a file. Name a folder.")
    options.folder.mkdir(parents=True, exist_ok=True)
    targets[0].write_text(
        text if options.data else _HEADING + text.replace("resources/", ""), encoding="utf-8"
    )
    for name in data:
        shutil.copyfile(ROOT / "resources" / name, options.folder / name)
    print(f"Wrote {', '.join(map(str, targets))}.")
    print(f"Next: cd {shlex.quote(str(options.folder))} && epilatent check && epilatent run")
    return Exit.OK
