"""A config for a file, guessed from its columns' names and values. No accuracy is guessed."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from epilatent.config.read import Read
from epilatent.config.section import choice
from epilatent.errors import InputError, suggest
from epilatent.reading import Table, read_table, spellings
from epilatent.reading.audit import COUNT_NAMES
from epilatent.reading.cells import matches
from epilatent.reading.fixes import flow

_HOUSEHOLD = r"(?:household|hh|house|home|family|hoco)_?(?:id|no|number)?"
_HERD = r"(?:herd|farm|flock|holding)_?(?:id|no|number)?"
_INFECTED = r"infected|inf|infection|outcome|y|(?:sero)?positive|result"
_COUNTS = {"positives": r"(?:n_)?pos(?:itives?)?", "tested": r"(?:n_)?(?:tested|examined|sampled)"}
_CELLS = [f"{test}_{ill}symptomatic" for test in ("pos", "neg") for ill in ("", "a")]
# For each model, the ways that its file may be laid out: the roles that it needs, then the
# optional.
_LAYOUTS: list[tuple[str, dict[str, str], dict[str, str]]] = [
    ("serosurvey", {cell: cell for cell in _CELLS}, {"site": "site|place|region"}),
    (
        "serosurvey",
        {"test": "test|result|serology", "symptoms": "symptom(?:s|atic)?|ill"},
        {"site": "site|place|region", "count": COUNT_NAMES},
    ),
    ("herd_freedom", {"herd": _HERD, "date": r"\w*date\w*"} | _COUNTS, {"test": "test|assay"}),
    (
        "herd_freedom",
        {"herd": _HERD, "date": r"\w*date\w*", "result": r"\w*result"},
        {"test": "test|assay"},
    ),
    (
        "household_transmission",
        {"household": _HOUSEHOLD, "infected": _INFECTED, "onset": r"\w*onset\w*|\w*_ill"},
        {
            "member": "member|person",
            "index": "(?:is_)?index(?:_case)?|status",
            "end": r"end\w*",
            "size": r"\w*size",
        },
    ),
    (
        "household_final_size",
        {"size": "size", "cases": "cases"},
        {"count": COUNT_NAMES, "primaries": "primaries"},
    ),
    (
        "household_final_size",
        {"household": f"{_HOUSEHOLD}|pattern", "infected": "infected|inf|(?:sero)?positive"},
        {"primary": "primary|index", "count": COUNT_NAMES},
    ),
    ("household_risk", {"outcome": _INFECTED, "household": f"{_HOUSEHOLD}|cluster"}, {}),
    ("latent_class", _COUNTS, {"population": "population|region|site"}),
    ("latent_class", {}, {"population": "population|region|site", "count": COUNT_NAMES}),
]
_NO_TEST = r"sex|gender|(?:fe)?male|adult|child|smok\w*|vacc\w*|pregnant|week|study|season"
_COVARIATES = {"household_risk": "predictors", "latent_class": "predictors"}


def _roles(table: Table, patterns: dict[str, str], taken: set[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for role, pattern in patterns.items():
        free = [name for name in table.columns if name not in {*taken, *found.values()}]
        if names := [name for name in free if re.fullmatch(pattern, spellings.fold(name))]:
            found[role] = names[0]
    return found


def _is_result(table: Table, name: str) -> bool:
    column = table.column(name)
    is_gap = column.missing | matches(column.values, spellings.NO_VALUE)
    is_result = ~np.isnan(spellings.results(column.values)) | matches(column.values, "2")
    return bool(
        (is_result | is_gap).all()
        and len(set(column.labels[~is_gap])) in (1, 2)
        and not re.fullmatch(_NO_TEST, spellings.fold(name))
    )


def draft(path: Path, written: str, model: str | None) -> str:
    layouts = [layout for layout in _LAYOUTS if model in (None, layout[0])]
    if not layouts:
        known = dict.fromkeys(name for name, *_ in _LAYOUTS)
        raise InputError(f"--model: there is no draft for '{model}'. {suggest(str(model), known)}")
    table = read_table(path, Read())
    fitting = [one for one in layouts if len(_roles(table, one[1], set())) == len(one[1])]
    chosen, needed, optional = next(iter(fitting), layouts[-1])
    roles = _roles(table, needed, set())
    roles |= _roles(table, optional, set(roles.values()))
    columns: dict[str, Any] = {role: choice("a column") for role in needed} | roles
    rest = [
        name
        for name in table.columns
        if name not in roles.values()
        and not re.fullmatch(f"{spellings.ID}|member", spellings.fold(name))
    ]
    options: dict[str, Any] = {}
    if chosen == "household_transmission" and "end" not in roles:
        options["follow_up_days"] = choice("the days of follow-up")
    if chosen == "latent_class":
        cells = [name for name in rest if re.fullmatch("n[01]+", name)]
        tests = (
            ["test"]
            if needed
            else [f"test{at + 1}" for at in range(len(cells[0]) - 1)]
            if cells
            else [name for name in rest if _is_result(table, name)]
        )
        columns = {"tests": tests or [choice("the columns of results")]} | columns
        clusters = [
            name
            for name in rest
            if re.fullmatch(f"{_HERD}|{_HOUSEHOLD}|village|cluster", spellings.fold(name))
        ]
        options |= {"clusters": clusters} if clusters else {}
        rest = [name for name in rest if name not in (*tests, *cells, *clusters)]

    lines = [
        f"model: {chosen}" + "  # a guess" * (model is None),
        f"data: {flow(written)}",
        "columns:  # role: your column",
    ]
    lines += [
        f"  {role}: {flow(name)}" + "  # a guess" * (name != role and "<choose" not in str(name))
        for role, name in columns.items()
    ]
    lines += [
        "options:",
        *(
            f"  {key}: {flow(value)}" + "  # a guess" * (key == "clusters")
            for key, value in options.items()
        ),
    ]
    if rest and chosen not in ("serosurvey", "herd_freedom"):
        is_used = chosen == "household_risk"
        setting = f"{_COVARIATES.get(chosen, 'susceptibility')}: {flow(rest[:12])}"
        lines.append(
            f"  {setting}  # a guess" if is_used else f"  # {setting}  # a guess at covariates"
        )
    if "season" in map(spellings.fold, rest):
        lines.append(
            f"read: {{where: {{season: {choice('one season')}}}}}  # households may be numbered "
            f"anew in each"
        )
    tests = columns.get("tests", [])
    if chosen in ("serosurvey", "herd_freedom") or 0 < len(tests) < 3 - ("population" in roles):
        lines.append(
            "priors:  # these data cannot tell the test's accuracy. As in "
            "{correct: 95, tested: 100}"
        )
        lines += [f"  {name}: {choice('a prior')}" for name in ("sensitivity", "specificity")]
    name = re.sub(r"\W+", "_", path.stem).strip("_") or "study"
    return (
        "# A draft. Check each guess, and replace any <choose …>. Then run `epilatent check`, "
        "which\n"
        "# shows what it understood, and `epilatent run`.\n"
        f"seed: 1\nanalyses:\n  {flow(name)}:\n" + "".join(f"    {line}\n" for line in lines)
    )
