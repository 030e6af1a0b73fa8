"""Files as people save them, read as a table. Private.

A file makes one trip: bytes, a grid of cells, the cells under a header, times and numbers.
"""
