"""Numbers in order in an array. Those in a list would each have to be fetched from memory."""

from typing import Final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

_MOST_SHIFTED: Final = 16  # One by one. By judgement: more are quicker to copy.


def count_up_to(numbers: vec[float], most: float) -> i64:
    first: i64 = 0
    size: i64 = len(numbers)
    while size > 1:  # compiled, this has no branch to guess wrong
        half = size >> 1
        first += half * i64(numbers[first + half - 1] <= most)
        size -= half
    return first + i64(size == 1 and numbers[first] <= most)


def inserted(numbers: vec[float], at: i64, number: float) -> vec[float]:
    """The array that was given must not be used again."""
    end: i64 = len(numbers)
    if end - at > _MOST_SHIFTED:
        longer = extend(vec[float](capacity=end + 1), numbers[:at])
        return extend(append(longer, number), numbers[at:])
    numbers = append(numbers, number)
    while end > at:
        numbers[end] = numbers[end - 1]
        end -= 1
    numbers[at] = number
    return numbers
