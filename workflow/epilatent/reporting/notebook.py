"""Run a notebook with papermill, and turn it into one self-contained page."""

import ast
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from papermill.engines import Engine, papermill_engines

from epilatent.errors import InputError
from epilatent.paths import NOTEBOOK
from epilatent.reporting.html import render


class _ThisPython(KernelSpecManager):
    """A kernel that the user has installed under the same name may be any other Python."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")


class _InProcess(Engine):
    """For the report, whose cells are plain Python. A kernel takes longer to start than they do."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **_: Any) -> None:
        names: dict[str, Any] = {}
        cells = [cell for cell in nb_man.nb.cells if cell.cell_type == "code"]
        for count, cell in enumerate(cells, 1):
            cell.execution_count, code = count, ast.parse(cell.source)
            last = code.body.pop() if isinstance(code.body[-1], ast.Expr) else None
            exec(compile(code, "<cell>", "exec"), names)
            if last:
                shown = eval(ast.unparse(last), names)._repr_mimebundle_()
                output = nbformat.v4.new_output("execute_result", shown, execution_count=count)
                cell.outputs = [output]


papermill_engines.register("epilatent", _InProcess)


def execute_report(folder: Path) -> nbformat.NotebookNode:
    """It runs in the results folder, so that it holds no path or user's text."""
    return _execute(NOTEBOOK, folder, ".", engine_name="epilatent")


def execute_own(path: Path, results: str) -> nbformat.NotebookNode:
    """A notebook of the user's, whose faults are theirs to mend."""
    try:
        cells = nbformat.read(path, as_version=4).cells
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Correct its path under `notebooks`.") from None
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError(f"{path} is not a notebook. Open and save it in Jupyter.") from None
    try:
        return _in_a_kernel(path, results)
    except papermill.PapermillExecutionError as error:
        # Papermill puts a cell after that of the parameters, or else first.
        tags = [cell.metadata.get("tags", []) for cell in cells]
        added = next((i + 1 for i, own in enumerate(tags) if "parameters" in own), 0)
        replaced = any("injected-parameters" in own for own in tags)
        number = error.cell_index + (replaced or error.cell_index < added)
        start = error.source.strip().partition("\n")[0][:60]
        raise InputError(
            f"{path}, cell {number} ({start}): {error.ename}: {error.evalue}. "
            "Mend the cell and run again: the fit is kept."
        ) from None


def _in_a_kernel(path: Path, results: str) -> nbformat.NotebookNode:
    # A socket's path has at most about 100 characters.
    short = None if len(tempfile.gettempdir()) < 60 else "/tmp"
    with tempfile.TemporaryDirectory(dir=short) as scratch:
        kernel = AsyncKernelManager(
            kernel_spec_manager=_ThisPython(),
            transport="ipc",  # kernels that start together race for TCP ports
            ip=f"{scratch}/kernel",
            connection_file=f"{scratch}/kernel.json",
        )
        try:
            return _execute(path, path.parent, results, km=kernel, start_timeout=300)
        finally:
            if kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)(now=True)


def _execute(source: Path, workdir: Path, results: str, **engine: Any) -> nbformat.NotebookNode:
    """The executed notebook, which is given `results` as its parameter `folder`."""
    notebook: nbformat.NotebookNode = papermill.execute_notebook(
        source.absolute(),
        None,
        parameters={"folder": results},
        kernel_name="python3",
        language="python",
        cwd=workdir.absolute(),
        progress_bar=False,
        **engine,
    )
    # Without times and random ids, the same results give the same bytes.
    notebook.metadata.pop("papermill", None)
    for place, cell in enumerate(notebook.cells):
        cell.id = f"cell-{place}"
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
    return notebook


def to_html(notebook: nbformat.NotebookNode, title: str) -> str:
    """nbconvert's full page loads scripts from the network, so only its body is used."""
    from nbconvert import HTMLExporter  # slow to import, and only a user's notebook needs it

    exporter = HTMLExporter(
        template_name="basic",
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    return render("page", title=title, body=exporter.from_notebook_node(notebook)[0])
