"""A job's life: its store, its queue, its progress and its recovery."""
