"""Run the report's notebook with papermill, and turn it into one self-contained page."""

import sys
import tempfile
from pathlib import Path

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbconvert import HTMLExporter

from epilatent.reporting.html import render


class _ThisPython(KernelSpecManager):
    """A kernel that the user has installed under the same name may be any other Python."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")


def execute(template: Path, folder: Path) -> nbformat.NotebookNode:
    """The executed notebook. It runs in the results folder, so it holds no path or user's text."""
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
            notebook = papermill.execute_notebook(
                template,
                None,
                parameters={"folder": "."},
                cwd=folder,
                km=kernel,
                progress_bar=False,
                start_timeout=300,
            )
        finally:
            if kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)(now=True)
    # Without times and random ids, the same results give the same bytes.
    notebook.metadata.pop("papermill", None)
    for place, cell in enumerate(notebook.cells):
        cell.id = f"cell-{place}"
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
    return notebook


def to_html(notebook: nbformat.NotebookNode, title: str) -> str:
    """nbconvert's full page loads scripts from the network, so only its body is used."""
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=True,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    return render("page", title=title, body=exporter.from_notebook_node(notebook)[0])
