"""CITIfile, MDIF and METAS files of network parameters, and what they share with Touchstone."""
