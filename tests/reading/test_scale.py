"""Large files are read in seconds and in well under a gigabyte. `-s` shows the figures."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

pytestmark = [
    pytest.mark.validation,
    pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc"),
]

# A process of its own, so that the peak memory is the reader's alone.
PROGRAM = """
import re, sys, time
from pathlib import Path
from epilatent.config.read import Read
from epilatent.reading import read_table

start = time.process_time()
table = read_table(Path(sys.argv[1]), Read())
methods = {"id": table.text, "result": table.binary, "date": table.dates, "test": table.labels}
arrays = [methods.get(name, table.numbers)(name) for name in table.columns]
table.finish()
peak = re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
print(len(table), time.process_time() - start, int(peak) / 1000)
"""


def measurements(rng, rows, decimals):
    return {f"x{i}": rng.normal(size=rows).round(decimals) for i in range(8)}


def herd_tests(rng, rows):
    return {
        "date": np.datetime64("2014-01-01") + rng.integers(0, 2000, rows),
        "test": pa.array(["bulk milk", "serum"]).take(rng.integers(0, 2, rows)),
    }


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        pytest.param(10**6, lambda rng, rows: measurements(rng, rows, 2), id="2 decimals"),
        pytest.param(10**6, lambda rng, rows: measurements(rng, rows, 16), id="16 decimals"),
        pytest.param(2 * 10**6, herd_tests, id="dates"),
    ],
)
def test_a_large_csv(tmp_path, rows, columns):
    rng = np.random.default_rng(1)
    common = {"id": np.arange(rows) // 10, "result": rng.integers(0, 2, rows)}
    path = tmp_path / "large.csv"
    pa.csv.write_csv(pa.table(common | columns(rng, rows)), path)
    output = subprocess.check_output([sys.executable, "-c", PROGRAM, path], text=True)
    read, seconds, megabytes = map(float, output.split())
    print(f"\n{path.stat().st_size / 1e6:.0f} MB file: {seconds:.1f} s, {megabytes:.0f} MB at peak")
    assert read == rows
    assert seconds < 15
    assert megabytes < 900
