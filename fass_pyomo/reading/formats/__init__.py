"""Step 1: bytes become a `Sheet` of raw cells, whatever the cells may mean.

`document` tells the format, and hands over to `delimited`, `frames`, or a kind of `workbook`.
"""
