"""The only place that knows file formats.

Input flows one way: bytes (`source`, `encoding`) → a `Sheet` of cells (`delimited`, `workbook`,
`frames`) → a checked `Table` (`table`) or a matrix (`matrix`) → a `Problem` (`assemble`).
"""
