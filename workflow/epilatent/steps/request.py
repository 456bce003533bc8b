"""The analysis that a folder's results are to be those of, and what each job owes to it.

The first step stores the request beside the results. Later steps read it from there, so a config
that is edited during a run, or before a cluster job starts, cannot be mixed into it.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epilatent.errors import InputError
from epilatent.paths import NOTEBOOK
from epilatent.results.atomic import read_json, write_json
from epilatent.results.folder import PRODUCTS, Folder
from epilatent.results.stamps import Stamp, digest, file_hash

if TYPE_CHECKING:
    from epilatent.config.plan import Plan

CHANGED = "changed while the run was going on. Run the same command again."
_REQUEST = ".work/request.json"
_WORK = {
    "prepare": (".work/prepared.pickle",),
    "priors": (".work/review.json",),
    "check": (".work/across.pickle",),
}


@dataclass(frozen=True)
class Request:
    name: str
    seed: int
    written: dict[str, Any]
    hashes: dict[str, str | None]
    notebooks: dict[str, str]
    """The name of each of the user's notebooks in the results: its file."""
    fingerprints: dict[str, str]

    @classmethod
    def of(cls, plan: "Plan") -> Self:
        from epilatent.steps.fingerprints import fingerprints

        hashes = {path: file_hash(path) for path in plan.files}
        notebooks = {Path(path).stem: path for path in plan.settings.notebooks}
        return cls(
            plan.name, plan.seed, plan.written, hashes, notebooks, fingerprints(plan, hashes)
        )

    @classmethod
    def stored(cls, folder: Folder) -> Self:
        return cls(**read_json(folder / _REQUEST))

    def plan(self, target: str) -> "Plan":
        from epilatent.steps.fingerprints import part_for

        return part_for(_plan(self.name, self.seed, self.written), target)

    def changed_files(self) -> list[str]:
        return [path for path, known in self.hashes.items() if file_hash(path) != known]

    def refuse_changed_data(self) -> None:
        for path in self.changed_files():
            raise InputError(f"{path} {CHANGED}")

    def stamp(self, folder: Folder, step: str, *arguments: str) -> Stamp:
        """That of a step, called with these arguments."""
        known, job = self.fingerprints, step
        fingerprint, products = known["estimates"], (*PRODUCTS.get(step, ()), *_WORK.get(step, ()))
        match (step, *arguments):
            case ["configure"]:
                fingerprint, products = known["config"], (_REQUEST,)
            case ["fit", batch, *_]:
                job, fingerprint = f"fit-{batch}", known["estimates draws"]
                products = (f".work/fits/{batch}",)
            case ["report", *_]:
                fingerprint = digest(fingerprint, file_hash(NOTEBOOK))
            case ["user_notebook", name]:
                job = f"notebook-{name}"
                fingerprint = digest(fingerprint, file_hash(self.notebooks[name]))
                products = (f"notebooks/{name}.ipynb", f"notebooks/{name}.html")
            case ["simulate", target, span]:
                job, fingerprint = f"{target}-{span}", known[f"{target} draws"]
                products = (f".work/{target}/{span}.pickle",)
            case ["conclude", target, *_]:
                job, fingerprint, products = target, known[target], (target,)
        return Stamp(folder, job, fingerprint, products)

    def refuse_others(self, folder: Folder, jobs: Sequence[Sequence[str]]) -> None:
        """Before gathering what these jobs made."""
        if not all(self.stamp(folder, *job).holds(intact=False) for job in jobs):
            raise InputError(f"{self.name}: the config, data or code {CHANGED}")


def _plan(name: str, seed: int, written: dict[str, Any]) -> "Plan":
    from epilatent.models.plans import plan_of

    return plan_of(name, seed, written, os.environ.get("EPILATENT_CONFIG", "config"))


def as_text(plan: "Plan") -> str:
    return json.dumps([plan.name, plan.seed, plan.written], default=str)


def configure(folder: Folder, text: str) -> None:
    """Store the request, and retire every result that does not belong to it."""
    request = Request.of(_plan(*json.loads(text)))
    jobs = [
        *([step] for step in PRODUCTS),
        *(["user_notebook", name] for name in request.notebooks),
        *(["conclude", target] for target in ("planning", "calibration")),
    ]
    stamps = [request.stamp(folder, *job) for job in jobs]
    current = {name for stamp in stamps if stamp.holds(intact=False) for name in stamp.products}
    if {"findings.json", "report.html"} & set(folder.retire(keep=current)):
        (folder.path.parent / "index.html").unlink(missing_ok=True)  # it quotes them
    write_json(folder / _REQUEST, asdict(request))
    request.stamp(folder, "configure").write()


def shared_stamp(results: Folder, step: str, *arguments: str) -> Stamp:
    """That of a step that serves all analyses."""
    if step == "compile_program":
        from epilatent.steps.fingerprints import program

        model, name, *_ = arguments
        built = f".work/cmdstan/{model}/{name}"
        return Stamp(results, f"compile-{model}-{name}", program(model), (built,))
    if step == "index":
        quoted = [
            (path.parent.name, file_hash(path), file_hash(path.with_name("report.html")))
            for path in sorted(results.path.glob("*/findings.json"))
        ]
        return Stamp(results, step, digest(arguments, quoted), ("index.html",))
    scope, *findings = arguments
    passed = f".work/gate/{scope}.passed"
    return Stamp(results, f"gate-{scope}", digest(*map(file_hash, findings)), (passed,))


SHARED_STEPS = ("compile_program", "index", "gate")
