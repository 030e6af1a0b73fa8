"""Read delimited text, Excel and Parquet files as a table. Private.

`ParsedFile.read` runs the steps: decompress, split into cells, find the header or unpivot, and
parse the columns.
"""
