"""Bytes in, named arrays out: the readers and writers of measurement files."""
