"""A Parquet file's columns, which keep their types."""

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from skode.io._options import Options
from skode.io._unpacking import damage_reported

_ROWS_AT_ONCE = 4096


def read_columns(data: bytes, options: Options) -> pd.DataFrame:
    """Indexed by the row's number. An index that was saved with the frame becomes columns."""
    with damage_reported():
        file = parquet.ParquetFile(pa.BufferReader(data))
        about, batches, size = file.metadata, [], 0
        options.check_shape(about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        options.check_size(sum(group.total_byte_size for group in groups))
        # Text that repeats is stored once, so only reading it tells its size.
        for batch in file.iter_batches(_ROWS_AT_ONCE):
            batches.append(batch)
            options.check_size(size := size + batch.nbytes)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        table.validate(full=True)
    if nested := [field.name for field in table.schema if pa.types.is_nested(field.type)]:
        raise ValueError(f"Column {nested[0]!r} holds lists or records. Save the file without it.")
    # What pandas noted about the frame is JSON, which may be damaged in any way.
    with damage_reported(ValueError, KeyError, TypeError, AttributeError, IndexError):
        frame = table.to_pandas(date_as_object=False)
    counts_rows = frame.index.names == [None] and frame.index.dtype.kind == "i"
    frame = frame.rename_axis("time") if frame.index.names == [None] else frame
    frame = frame.reset_index(drop=counts_rows, allow_duplicates=True)
    frame = pd.DataFrame(dict(enumerate(_plain(c) for _, c in frame.items()))).set_axis(
        frame.columns.map(str), axis=1
    )
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _plain(column: pd.Series) -> pd.Series:
    """Decimals, times of day and categories go the way of text."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    return column.astype("str").str.strip() if column.dtype.kind == "O" else column
