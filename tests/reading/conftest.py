import re
from itertools import cycle
from pathlib import Path

import pytest
import yaml

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading import read_table


@pytest.fixture
def load(tmp_path):
    """Saves text or bytes as a file, and reads it with the given settings."""

    def load(content, name="data.csv", **settings):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Read(**settings), label=name)

    return load


@pytest.fixture
def column(load):
    """A table whose column `x` holds the given cells, from row 2."""

    def column(*cells, **settings):
        rows = "".join(f"r{i}\t{cell}\n" for i, cell in enumerate(cells))
        return load(f"id\tx\n{rows}", **settings)

    return column


@pytest.fixture
def problems():
    """The message with which a table stops."""

    def problems(table):
        with pytest.raises(InputError) as caught:
            table.finish()
        return str(caught.value)

    return problems


@pytest.fixture
def pasted():
    """The settings that a user gets by pasting a message's one line, and making these choices."""

    def pasted(message, *choices):
        (line,) = re.findall(r"`(read: [^`]*)`", str(message))
        made = cycle(map(str, choices))
        return yaml.safe_load(re.sub("<choose [^>]*>", lambda _: next(made), line))["read"]

    return pasted


@pytest.fixture
def shared():
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared/data are absent")
    return folder
