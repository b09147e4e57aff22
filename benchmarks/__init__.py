"""The source of every published figure. A regular package, or Devito's own would hide it."""
