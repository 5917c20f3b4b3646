"""Lists of choices. `listing` reads them, once their `rows` and `columns` are found."""
