"""Long lists of cases, of which `make test` runs a few and `make test-compiled` the rest."""

import pytest


def sampled(cases, every):
    """The first and then every so many are quick, and the others slow. A tuple is one case."""
    return [
        pytest.param(*case if isinstance(case, tuple) else [case], marks=pytest.mark.slow)
        if index % every
        else case
        for index, case in enumerate(cases)
    ]
