"""Long-lived child processes for the engine, which can be watched and ended at any moment."""
