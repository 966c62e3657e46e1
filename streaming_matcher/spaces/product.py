"""Several spaces at once, such as rating and region. Distances add."""

from random import Random

from streaming_matcher.errors import as_json
from streaming_matcher.spaces.base import BadLocation, Leaf, Point, Space, Tree
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.index import Index, P
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.region_index import MOST_REGIONS, RegionIndex

_MAX_CACHED_PLANS = 4096  # By judgement: a few megabytes.


class Product(Space):
    def __init__(self, parts: dict[str, Space]) -> None:
        self._arguments = (parts,)
        self.parts = parts
        self._spaces = list(parts.values())

    def parse(self, location: object) -> Point:
        if not isinstance(location, dict):
            names = ", ".join(self.parts)
            raise BadLocation(f"location must be an object of {names}, not {as_json(location)}")
        return tuple([_parse_part(name, part, location) for name, part in self.parts.items()])

    def distance(self, a: Point, b: Point) -> float:
        here: tuple[Point, ...] = a
        there: tuple[Point, ...] = b
        total = 0.0
        for index, space in enumerate(self._spaces):
            total += space.distance(here[index], there[index])
        return total

    def components(self) -> list[Space]:
        return self._spaces

    def differences(self, a: Point, b: Point) -> list[float]:
        return [space.distance(a[index], b[index]) for index, space in enumerate(self._spaces)]

    def axes(self, point: Point) -> tuple[float, ...]:
        return tuple(
            [axis for i, space in enumerate(self._spaces) for axis in space.axes(point[i])]
        )

    def tree(self, random: Random, span: float) -> Tree:
        # Finite parts have no level to align, and within one name they weigh nothing.
        share = span / max(1, sum(space.grain() > 0 for space in self._spaces))
        return _ProductTree([space.tree(random, share) for space in self._spaces])

    def grain(self) -> float:
        return sum(space.grain() for space in self._spaces)

    def index(self) -> Index[P]:
        parts = self._spaces
        if len(parts) == 2:
            for at, part in enumerate(parts):
                has_line = isinstance(parts[1 - at], Line)
                if has_line and isinstance(part, Finite) and part.size <= MOST_REGIONS:
                    return RegionIndex(parts, at, part.size)
        return super().index()

    def subspace(self, points: list[Point]) -> tuple[Space, list[Point]]:
        parts = [space.subspace([p[i] for p in points]) for i, space in enumerate(self._spaces)]
        spaces, columns = zip(*parts, strict=True)
        return Product(dict(zip(self.parts, spaces, strict=True))), list(zip(*columns, strict=True))


def _parse_part(name: str, space: Space, location: dict[str, object]) -> Point:
    if location.get(name) is None:
        raise BadLocation(f"location lacks its part {as_json(name)}")
    try:
        return space.parse(location[name])
    except BadLocation as error:
        raise BadLocation(f"part {as_json(name)}: {error}") from None


class _Run:
    """Neighbouring bits of a product's path that all come from one part's, from `level` up."""

    def __init__(self, part: int) -> None:
        self.part = part
        self.level = 0
        self.mask = self.shift = 0  # of as many bits as it has, and their place in the whole path


class _Plan:
    """How to interleave the paths of leaves with these weights."""

    def __init__(self, parts: list[list[float]]) -> None:
        levels = [len(weights) - 1 for weights in parts]
        self.runs: list[_Run] = []
        self.weights: list[float] = []
        while True:
            current = [weights[level] for weights, level in zip(parts, levels, strict=True)]
            self.weights.insert(0, sum(current))
            splittable = [part for part, level in enumerate(levels) if level]
            if not splittable:
                return
            part = max(splittable, key=current.__getitem__)
            levels[part] -= 1
            if not self.runs or self.runs[-1].part != part:
                self.runs.append(_Run(part))
            run = self.runs[-1]
            run.level, run.mask, run.shift = levels[part], 2 * run.mask + 1, sum(levels)


class _ProductTree(Tree):
    """Each vertex splits the part that weighs most there, and weighs the sum of the parts."""

    def __init__(self, trees: list[Tree]) -> None:
        self._trees = trees
        self._plans: dict[tuple[int, ...], _Plan] = {}

    def leaf(self, point: Point) -> Leaf:
        parts: tuple[Point, ...] = point
        paths, weights = [], []
        for index, tree in enumerate(self._trees):
            path, own = tree.leaf(parts[index])
            paths.append(path)
            weights.append(own)
        key = tuple(id(each) for each in weights)
        plan = self._plans.get(key)
        if plan is None:
            if len(self._plans) == _MAX_CACHED_PLANS:
                self._plans.clear()
            plan = self._plans[key] = _Plan(weights)
        path = 0
        for run in plan.runs:
            path |= (paths[run.part] >> run.level & run.mask) << run.shift
        return path, plan.weights
