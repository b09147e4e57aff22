"""A line as a few uniform sections, which costs by the section and not by the length.

It finds what nobody knows on site: the length, the far end and the drive. Start at `physics.py`.
"""
