"""Cholesky factors at q = 0. They depend on geometry alone, so one job's factor serves the next."""

import threading
from collections import OrderedDict

from carleman_engine.carleman.system.direct import BandedCholesky
from carleman_engine.carleman.system.functional import Functional


class FactorCache:
    """Keeps the most recently used factors, up to a total size."""

    def __init__(self, most_bytes: int, most_factors: int = 32) -> None:
        self._most_bytes, self._most_factors = most_bytes, most_factors
        self._factors: OrderedDict[Functional, BandedCholesky] = OrderedDict()
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        return sum(factor.nbytes for factor in self._factors.values())

    def factor(self, functional: Functional) -> BandedCholesky:
        with self._lock:
            if functional in self._factors:
                self._factors.move_to_end(functional)
                return self._factors[functional]
        factor = BandedCholesky(functional, None)
        if factor.nbytes <= self._most_bytes:
            with self._lock:
                self._factors[functional] = factor
                while self.nbytes > self._most_bytes or len(self._factors) > self._most_factors:
                    self._factors.popitem(last=False)
        return factor


FROZEN_FACTORS = FactorCache(most_bytes=128 * 2**20)
