"""Everything that the package writes, each file whole or not at all (`atomic`).

`results`, `findings` and `problems` say what goes into a file, and `formats` how it is spelled.
`write` and `export` are the public functions.
"""
