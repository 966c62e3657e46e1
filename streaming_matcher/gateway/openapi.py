"""The OpenAPI document."""

from collections.abc import Mapping
from typing import Any

from streaming_matcher.model.format import Format


def openapi_document(formats: Mapping[str, Format], needs_token: bool) -> dict[str, Any]:
    return {"openapi": "3.1.0"}
