"""Everything that the package reads. Input is checked here, once.

    bytes ─formats→ Sheet ─cells→ names, numbers ─shapes→ table, matrix ─assembly→ Problem

Each step imports only from those before it. All of them share `schema` (our tables and columns),
`options` (what the user said) and `faults` (what is wrong so far). `read`, `wsdream`, `assignment`,
`previous` and `constraints` each take one kind of input from its path to its data.
"""
