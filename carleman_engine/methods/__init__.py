"""The methods that a problem can ask for: the paper's, and the default one with its physics."""
