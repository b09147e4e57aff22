"""Find a record or a response among the named arrays of a file or a mapping."""
