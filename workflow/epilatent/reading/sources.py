"""Where an analysis's tables come from: its files, or data frames given in their place."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from epilatent.config.analysis import Analysis
from epilatent.config.read import Read
from epilatent.config.section import as_list
from epilatent.errors import InputError
from epilatent.reading import Table, read_table


@dataclass(frozen=True)
class Sources:
    settings: Analysis
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, key: str = "data", read: Read | None = None, setting: str = "read") -> Table:
        """Read one of `Analysis.files`, by default with the analysis's own `read`."""
        read = self.settings.read if read is None else read
        if key in self.frames:
            label = "the data frame" if key == "data" else f"the data frame '{key}'"
            return read_table(self.frames[key], read, label, setting, self.frames)
        if key not in self.settings.files():
            raise InputError("There are no data. Name the file, as in data: results.csv.")
        paths = as_list(self.settings.data if key == "data" else self.settings.files()[key])
        return read_table(list(map(Path, paths)), read, setting=setting, frames=self.frames)
