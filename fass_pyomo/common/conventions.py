"""What the writers of our files and their readers must agree on."""

FORMAT_VERSION = 1
"""Of result files and journals. JSON or a journal with a later one is refused."""

FORMULA_START = r"'*[=+\-@]"
"""What a spreadsheet would run. In CSV such a name gets one more apostrophe in front."""
