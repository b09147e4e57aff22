"""The forward models of the default method, one in each folder."""
