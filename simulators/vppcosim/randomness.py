"""Random streams that do not depend on what else a run draws."""

import hashlib
from datetime import date

import numpy as np


def stream(seed: int, purpose: str, day: date) -> np.random.Generator:
    """The stream for one purpose on one calendar day.

    Two variants of a scenario thus share their weather, and a resumed run repeats its draws.
    """
    purpose_key = int.from_bytes(hashlib.sha256(purpose.encode()).digest()[:8])
    return np.random.default_rng([seed, purpose_key, day.toordinal()])
