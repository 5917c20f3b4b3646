"""One file a method, and `selection` to pick among them. They take data, and know no file."""
