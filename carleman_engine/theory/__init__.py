"""What the theory asks of the sensors, the record and w0, and what they then determine."""
