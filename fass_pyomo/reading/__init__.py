"""Everything that the package reads. Input is checked here, once.

    bytes ─formats→ Sheet ─cells→ names, values ─shapes→ Records ─assembly→ Problem

Each step imports only from those before it. All of them share `schema` (our tables and columns),
`vocabulary` (people's words for them), `options` and `scale` (what the user said), `faults` (what
is wrong so far) and `account` (how it was read). `sources` gathers a problem's files. `read`,
`wsdream`, `assignment`, `previous` and `constraints` each take one kind of input to its data.
"""
