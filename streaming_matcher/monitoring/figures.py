"""One pool's figures for the live page. They hold no request's id, player or data."""

from typing import Any

from streaming_matcher.config.spelling import keys_of, table_of
from streaming_matcher.monitoring.census import longest_now, players_waiting, waiting_by_role
from streaming_matcher.monitoring.choice_figures import picture_choice
from streaming_matcher.monitoring.history import LATELY, Moment
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.obstacles import Obstacle, obstacles
from streaming_matcher.monitoring.period import Period
from streaming_matcher.monitoring.queue_picture import picture_queue
from streaming_matcher.monitoring.trouble import Trouble, pool_trouble
from streaming_matcher.monitoring.words import unit_of
from streaming_matcher.pools.endings import CLEARED, ENDINGS
from streaming_matcher.pools.events import REJECTION_REASONS
from streaming_matcher.pools.pool import Pool

_MOST_SKETCHED = 48  # waiting requests in a picture of the algorithm
_SMOOTHING = 8  # moments of history that one point on a chart spans
_OBSTACLES_HOLD, _OBSTACLES_EXPIRE = 3.0, 30.0  # seconds; many pools must take turns

Figures = dict[str, Any]


class PoolFigures:
    """A pool that runs on another instance has only its settings and its rejections."""

    def __init__(self, metrics: Metrics, name: str) -> None:
        self.name = name
        self._now = now = metrics.clock()
        self._settings, self._totals = metrics.settings[name], metrics.pools[name]
        self._pool = pool = metrics.owned.get(name)
        self._complaints = metrics.complaints[name].lately(now)
        self._moments = self._totals.lately(now)
        self._period = None if pool is None else Period(self._moments)
        self.longest = None if pool is None else longest_now(pool, now)
        self.trouble = pool_trouble(
            self._settings, self._period, self.longest, self._complaints, now
        )
        self.level = max((each.level for each in self.trouble), default=0)
        self.is_here, self.obstacles_at = pool is not None, self._totals.obstacles_at
        self.is_idle = not (self._totals.waiting or (self._period and self._period.accepted))
        self.row, self._metrics = self._row(), metrics
        self._is_held_up = any(each.has_obstacles for each in self.trouble) or not (
            self.is_idle or self._settings.paused or (self._period and self._period.matches)
        )

    def _row(self) -> Figures:
        settings, pool, period = self._settings, self._pool, self._period
        row: Figures = {
            "name": self.name,
            "policy": settings.policy,
            "shape": settings.shape(),
            "group": settings.group,
            "state": settings.state(),
            "level": self.level,
            "rejected": sum(count for _, count, _ in self._rejections()),
            "is_here": self.is_here,
        }
        if pool is None or period is None:
            return row
        return row | {
            "span": period.seconds,
            "waiting": self._moments[-1].waiting,
            "players": players_waiting(self._totals, pool),
            "longest": self.longest,
            **_waits(period),
            **_quality(period, pool),
            "ratio": self._totals.optimality_ratio,
        }

    def find_obstacles(self) -> bool:
        """Looks for what holds the pool up, which takes milliseconds. False if it did not look."""
        totals, pool, now = self._totals, self._pool, self._now
        if pool is None or pool is not self._metrics.owned.get(self.name):  # it has just gone
            return False
        if not self._is_held_up or 0 <= now - totals.obstacles_at < _OBSTACLES_HOLD:
            return False
        clears = (each.request for each in totals.recent_clears if each.time > now - LATELY)
        cleared = [each for each in clears if not each.was_paused]
        totals.obstacles = obstacles(pool, self._settings, cleared[::-1], now)
        totals.obstacles_at = now
        return True

    def in_a_row(self) -> Figures:
        return self.row | {"trouble": [each.kind for each in self._reasons()]}

    def explanation(self) -> Figures:
        words = [each.words for each in self._reasons()]
        return {"name": self.name, "level": self.level, "words": words}

    def in_full(self, with_sketch: bool) -> Figures:
        settings, totals, pool, period = self._settings, self._totals, self._pool, self._period
        figures = self.row | {
            "reasons": [each.words for each in self.trouble],
            "settings": table_of(self.name, keys_of(settings)),
            "sides": list(settings.sides or ()),
            "rejections": self._rejections(),
        }
        if pool is None or period is None:
            return figures
        now = self._now
        cohorts = sorted({*period.cohorts, *totals.cohort_waiting}, key=lambda n: (len(n), n))
        return figures | {
            "obstacles": [each.words for each in self._obstacles()],
            "cohorts": [
                {"name": name, "waiting": totals.cohort_waiting.get(name, 0)} | _waits(period, name)
                for name in cohorts
            ],
            "choices": [picture_choice(n, each.recent(now)) for n, each in totals.choices.items()],
            "history": _history(self._moments),
            "where": picture_queue(pool, totals, now, now - LATELY),
            "sketch": pool.policy.sketch(now, _MOST_SKETCHED) if with_sketch else None,
            "ratio_covers": len(totals.recent),
            "totals": {
                "seconds": now - totals.started_at,
                **dict(zip(ENDINGS, totals.all_endings().counts, strict=True)),
                "timed_out": totals.timed_out,
                "vetoes": totals.vetoes,
                "forces": totals.forces,
                "unknown_fields": totals.unknown_fields,
            },
            "roles": self._roles(pool) if settings.roles else [],
            "starts": self._starts() if settings.min_players else None,
            "backfills": self._backfills() if settings.backfill else None,
        }

    def _reasons(self) -> list[Trouble | Obstacle]:
        return [*self.trouble, *self._obstacles()]

    def _obstacles(self) -> list[Obstacle]:
        is_fresh = self._now - self._totals.obstacles_at < _OBSTACLES_EXPIRE
        return self._totals.obstacles if self._is_held_up and is_fresh else []

    def _rejections(self) -> list[tuple[str, int, str]]:
        return [
            (reason, each.count(), each.shown_message())
            for reason, each in self._complaints.items()
            if reason in REJECTION_REASONS
        ]

    def _roles(self, pool: Pool) -> list[Figures]:
        waiting = waiting_by_role(pool)
        return [
            {
                "name": name,
                "waiting": waiting.get(name, 0),
                "matched": (matched := sum(role.waits.counts)),
                "mean_wait": _mean(role.waits.total, matched),
                "p95": role.waits.percentile(95),
                "fallbacks": role.fallbacks,
            }
            for name, role in self._totals.seat_totals().roles.items()
        ]

    def _starts(self) -> Figures:
        seats = self._totals.seat_totals()
        short = seats.short_starts
        return {"all": seats.full_starts + short, "short": short, "empty_seats": seats.empty_seats}

    def _backfills(self) -> Figures:
        backfills = self._totals.seat_totals().backfills
        return {
            "waiting": self._totals.backfills_waiting,
            "filled": backfills.seats_filled,
            "in_vain": backfills.seats_cleared,
            "mean_wait": _mean(backfills.endings.waits.total, backfills.endings.waits_ended()),
        }


def _waits(period: Period, cohort: str | None = None) -> Figures:
    """The figures of the waits that ended in the period. With none, the means are None."""
    endings, (p50, p95) = period.endings_of(cohort), period.percentiles(cohort)
    return dict(zip(ENDINGS, endings.counts, strict=True)) | {
        "ended": endings.waits_ended(),
        "mean_wait": _mean(max(0.0, endings.waits.total), endings.waits_ended()),
        "p50": p50,
        "p95": p95,
        "share_cleared": _mean(endings.counts[CLEARED], endings.waits_ended()),
    }


def _quality(period: Period, pool: Pool) -> Figures:
    """The mean gap between two players of a match, and between its teams' mean players."""
    if not period.matches:
        return {"gap": None}
    space, seats = pool.format.space, pool.format.seats
    per_match = period.matches * (space.seconds_per_unit or 1)
    gaps = period.lobby_gaps if seats.has_teams else period.costs["distance"]
    return {
        "gap": max(0.0, gaps / per_match),
        "team_gap": period.imbalance / seats.team_size / per_match,
        "unit": unit_of(space),
    }


def _history(moments: list[Moment]) -> list[Figures]:
    points = []
    for index, end in enumerate(moments):
        period = Period(moments[max(0, index - _SMOOTHING) : index + 1])
        waits = _waits(period)
        points.append(
            {part: _mean(cost, period.priced) for part, cost in period.costs.items()}
            | {key: waits[key] for key in ("p50", "p95", "share_cleared")}
            | {"age": moments[-1].time - end.time, "waiting": end.waiting}
            | {"ratio": end.optimality_ratio}
        )
    return points


def _mean(total: float, count: int) -> float | None:
    return total / count if count else None
