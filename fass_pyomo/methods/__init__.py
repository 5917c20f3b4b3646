"""One file a method. `solve` picks among them."""
