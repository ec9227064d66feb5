"""Users' own parts: loading, checking, compiling and calling them. Truth and the flight software both use it."""
