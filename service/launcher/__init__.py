"""`carleman serve`: the API in this process, with a worker and Valkey as its children."""
