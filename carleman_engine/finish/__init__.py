"""The regularised least-squares finish of the default method, and its error band."""
