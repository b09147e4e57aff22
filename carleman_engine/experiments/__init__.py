"""A problem and its record in scaled units, and what a method hands back."""
