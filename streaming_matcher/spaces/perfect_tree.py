"""The space of the paper's lower bound."""

from random import Random

from streaming_matcher.spaces.base import Leaf, Point, Space, Tree


class PerfectTree(Space):
    """Its points are the leaves of its tree. Any two leaves are between 1 and e apart."""

    def __init__(self, height: int) -> None:
        self.weights = [0.0] + [(1 + 1 / height) ** level for level in range(height)]
        self._leaves = 1 << height

    def parse(self, location: object) -> Point:
        return location

    def distance(self, a: Point, b: Point) -> float:
        return self.weights[int(a ^ b).bit_length()]

    def axes(self, point: Point) -> tuple[float, ...]:
        return (point / self._leaves,)

    def tree(self, random: Random, span: float) -> Tree:
        return _OwnTree(self.weights)

    def grain(self) -> float:
        return 0.0


class _OwnTree(Tree):
    def __init__(self, weights: list[float]) -> None:
        self._weights = weights

    def leaf(self, point: Point) -> Leaf:
        return point, self._weights
