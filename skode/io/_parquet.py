"""Read a Parquet file, keeping its columns' types."""

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from skode.io._compression import catch_corruption
from skode.io._options import ReadOptions
from skode.io._text import TEXT

_CHUNK_ROWS = 4096


def read_parquet(data: bytes, options: ReadOptions) -> pd.DataFrame:
    """Indexed by row number. An index that was saved with the frame becomes columns."""
    with catch_corruption():
        file = parquet.ParquetFile(pa.BufferReader(data))
        metadata, batches, size = file.metadata, [], 0
        options.check_shape(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        options.check_size(sum(group.total_byte_size for group in groups))
        # Text that repeats is stored once, so only reading it tells its size.
        for batch in file.iter_batches(_CHUNK_ROWS):
            batches.append(batch)
            options.check_size(size := size + batch.nbytes)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        table.validate(full=True)
    if nested := [field.name for field in table.schema if pa.types.is_nested(field.type)]:
        raise ValueError(f"Column {nested[0]!r} holds lists or records. Save the file without it.")
    # pandas's metadata is JSON, which may be damaged in any way.
    with catch_corruption(ValueError, KeyError, TypeError, AttributeError, IndexError):
        frame = table.to_pandas(date_as_object=False)
    is_row_counter = frame.index.names == [None] and frame.index.dtype.kind == "i"
    frame = frame.rename_axis("time") if frame.index.names == [None] else frame
    frame = frame.reset_index(drop=is_row_counter, allow_duplicates=True)
    converted = pd.DataFrame(dict(enumerate(_convert(column) for _, column in frame.items())))
    converted.columns = frame.columns.map(str)
    return converted.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _convert(column: pd.Series) -> pd.Series:
    """Periods become timestamps. Decimals, times of day and categories become text to parse."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    return column.astype(TEXT).str.strip() if column.dtype.kind == "O" else column
