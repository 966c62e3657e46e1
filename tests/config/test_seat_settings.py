import re
from importlib.resources import files

import pytest

from streaming_matcher.errors import ConfigError
from tests.config.test_choice_settings import described

SHORT = "min_players = 2\nempty_seat_penalty = 9"
BACKFILL = "backfill = true\nmax_wait = 60"


def many(count):
    return "\n".join(f"roles.r{number} = 1" for number in range(count))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (many(17), "p.roles: a pool has at most 16 roles, not 17"),
        *(
            (f"roles = {value}", "p.roles: must give each role's seats, as in")
            for value in ("{}", "true", "['tank']")
        ),
        ("roles.line = 0", "p.roles.line: .*greater than 0"),
        ("roles.tank = 1.5", "p.roles.tank: .*integer"),
        ("roles.tank = true", "p.roles.tank: must be a number"),
        ("roles.'' = 1", "p.roles: a name has 1 to 200 characters, not 0"),
        (f"{many(3)}\nteam_size = 5", "roles add up to 3 seats, but team_size is 5"),
        ("roles.tank = 101", "2 to 200 players, but teams × the seats of the roles is 2 × 101"),
        ("teams = 201", "2 to 200 players, but teams × team_size is 201 × 1"),
        (f"{many(1)}\nsides = {{ x = {{}}, y = {{}} }}", "sides cannot go with .* roles"),
        (f"{many(1)}\npolicy = 'guarded'", "cannot run a pool with teams; use adaptive"),
        ("team_size = 2\nmin_players = 2", "min_players and empty_seat_penalty go together"),
        ("team_size = 2\nempty_seat_penalty = 0", "go together"),
        (SHORT, "min_players needs a pool of teams"),
        ("teams = 3\nmin_players = 1\nempty_seat_penalty = 9", "min_players: .*equal to 2"),
        ("teams = 3\nmin_players = 4\nempty_seat_penalty = 9", "is 4, but a match has 3 seats"),
        (f"teams = 3\n{SHORT}\nmax_team_gap = -1", "max_team_gap: .*equal to 0"),
        (f"teams = 3\n{SHORT}\nmax_team_gap = true", "max_team_gap: must be a number"),
        (BACKFILL, "backfill needs a pool of teams"),
        ("team_size = 2\nbackfill = true", "backfill needs max_wait"),
        ("role_growth = 0", "role_growth: .*greater than 0"),
    ],
)
def test_a_mistake_names_its_cause(keys, message):
    with pytest.raises(ConfigError, match=message):
        described(keys)


def test_roles_and_short_matches_need_no_penalty():
    lines = described(f"{many(16)}\nteams = 12\n{SHORT}", penalty="")
    assert lines[0].startswith("pool 'p': adaptive,") and lines[1].startswith("12 teams of 16;")


def test_check_describes_them():
    keys = "roles = { tank = 1, damage = 3 }\nmin_players = 6\nempty_seat_penalty = 20"
    assert described(f"{keys}\n{BACKFILL}\nearliest_clear = 10")[4:] == [
        "2 teams of 4; waits and penalties count for each player",
        "roles: a team has 1 'tank', 3 'damage'; a player who names none takes any",
        "min_players: a match may start with 6 of its 8 players, and each empty seat costs 20 s",
        "no match starts short until one in it has waited 10 s",
        "backfill: a game that has begun may ask for players",
        "max_team_gap: two teams differ by at most 1 player(s)",
    ]


def short(least, price, more="teams = 1\nteam_size = 4"):
    return f"min_players = {least}\nempty_seat_penalty = {price}\n{more}"


EVEN = "team_size = 3\nmax_team_gap = 0"


@pytest.mark.parametrize(
    ("keys", "last"),
    [
        (short(2, 29), "min_players: a match may start with 2 of its 4"),
        (short(2, 30), "a match of fewer than 3 costs no less than clearing its players"),
        (short(2, 90), "no short match costs less .*; set empty_seat_penalty under 90, or raise"),
        (short(3, 60, EVEN), "no short match .* under 60,"),
        (short(4, 9), "min_players has no effect, as it is a full match"),
        (short(5, 9, EVEN), "min_players has no effect, as no short match of so many has equal"),
        (short(2, 9) + "\nmax_team_gap = 2", "max_team_gap has no effect with one team"),
        (EVEN, "max_team_gap has no effect without min_players or backfill"),
        (f"teams = 3\n{BACKFILL}", "backfill: a game"),
        (f"teams = 3\n{BACKFILL}\ndedupe_window = 0", "with dedupe_window = 0 .* CAN OVERFILL"),
        ("teams = 3\npolicy = 'window'\nrole_start = 1", "role_start has no effect without roles"),
        (f"{many(1)}\npolicy = 'window'\nshort_every = 1", "short_every .* without min_players"),
        (short(2, 9) + "\nshort_after = 1", "short_after has no effect on this policy"),
    ],
)
def test_check_warns_of_what_defeats_itself(keys, last):
    assert re.match(last, described(keys)[-1])


def test_the_templates_keys_for_teams_go_together():
    template = files("streaming_matcher.config").joinpath("template.toml").read_text("utf-8")
    keys = "max_wait|team_size|roles|min_players|empty_seat_penalty|backfill"
    lines = re.findall(rf"^# ((?:{keys}) = .*)", template, re.MULTILINE)
    assert len(lines) == 6 and described("\n".join(lines))[-1].startswith("max_team_gap: two")
