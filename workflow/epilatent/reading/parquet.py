"""Parquet files."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from epilatent.reading import limits
from epilatent.reading.cells import Sheet
from epilatent.reading.frames import from_frame


def read_parquet(data: bytes) -> Sheet:
    file = pa.parquet.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    limits.check_bytes(sum(group.total_byte_size for group in groups), unpacked=True)
    # As floats, long integer ids with a gap among them would lose their last digits.
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    table = file.read(use_threads=False)
    return from_frame(table.to_pandas(types_mapper=exact.get, date_as_object=False))
