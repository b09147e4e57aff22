"""The web page: static files that talk to the HTTP API."""
