"""Tables of named columns: ours, and those of `pairs` or a `roster` in their owners' words."""
