"""The general equation on an interval: any medium, ends, sources, sensors and loss."""
