"""An object in an open, uniform medium, from a survey over frequency."""
