"""Values that a pool `blitz` on a line must reject, each with the reason."""


def _with(field):
    return b'{"id": "bad", "location": 1, %s}' % field


BAD_RECORDS = [
    (None, "malformed"),
    (b"", "malformed"),
    (bytes(range(256)), "malformed"),
    (b"[1]", "malformed"),
    (b"null", "malformed"),
    ('{"id": "bad", "location": 1}'.encode("utf-16"), "malformed"),
    (b'{"id": "\xff", "location": 1}', "malformed"),
    (b'{"id": "\\ud800", "location": 1}', "malformed"),
    (b'{"id": "", "location": 1}', "malformed"),
    (b'{"id": true, "location": 1}', "malformed"),
    (b'{"id": 1.5, "location": 1}', "malformed"),
    (b'{"location": 1}', "malformed"),
    (b'{"id": "bad"}', "malformed"),
    (b'{"type": "cancel"}', "malformed"),
    (b'{"id": "bad", "location": NaN}', "malformed"),
    (b'{"id": "bad", "location": 1e999}', "malformed"),
    (b'{"id": "bad", "location": 1e300}', "bad_location"),
    (b'{"id": "bad", "location": "1500"}', "bad_location"),
    (b'{"id": "%s", "location": 1}' % (b"x" * 257), "too_large"),
    (_with(b'"type": "join"'), "malformed"),
    (_with(b'"pool": ["blitz"]'), "malformed"),
    (_with(b'"pool": "bullet"'), "unknown_pool"),
    (_with(b'"player": {}'), "malformed"),
    (_with(b'"timestamp": -1'), "malformed"),
    (_with(b'"timestamp": 1e30'), "malformed"),
    (_with(b'"timestamp": "yesterday"'), "malformed"),
    (_with(b'"data": "\\udc00"'), "malformed"),
    (_with(b'"data": "\xc3"'), "malformed"),
    (_with(b'"data": "%s"' % (b"x" * 100_000)), "too_large"),
    (_with(b'"data": %s' % (b"[" * 20_000 + b"]" * 20_000)), "too_large"),
]
