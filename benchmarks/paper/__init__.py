"""The numerical experiments of the paper, redone. `python -m benchmarks.paper` draws them all."""
