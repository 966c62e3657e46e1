"""How far the auditor's sums may differ from the service's."""

ROUNDING = 1e-6


def is_near(a, b):
    return abs(a - b) <= ROUNDING
