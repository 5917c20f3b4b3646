"""Small tools that several layers share. None of them imports a problem or a result."""
