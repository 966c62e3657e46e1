"""What users' text counts for at a memory limit."""


def text_bytes(text: str) -> int:
    """The most that its characters take."""
    return len(text) if text.isascii() else 4 * len(text)
