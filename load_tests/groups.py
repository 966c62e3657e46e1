"""A quiet 2v2 queue in a group with busy duels. For docs/policies.md.

The last four columns are for those who seek only 2v2. Their cost is divided by what it would be if
those who seek both stayed away, so a ratio under 1 means that these still help them.
"""

from concurrent.futures import ProcessPoolExecutor
from random import Random
from statistics import mean, median

from streaming_matcher import Matcher

SEED = 2026
DUELS = 1.0  # players a second who seek a duel alone
RATINGS = {"space": {"kind": "line", "seconds_per_unit": 0.1}, "penalty": 300, "seed": 1}
POOLS = {"duel": RATINGS | {"policy": "guarded"}, "2v2": RATINGS | {"team_size": 2}}


def run(seeks, players):
    """`seeks` has the rate of those who seek in each tuple of pools. Returns what they got."""
    keys = {"group": "g", "acknowledge": True}
    matcher = Matcher({"pools": {name: pool | keys for name, pool in POOLS.items()}})
    random, now, events, kinds = Random(SEED), 0.0, [], []
    for number in range(players):
        now += random.expovariate(sum(seeks.values()))
        kinds += random.choices(list(seeks), seeks.values())
        player = {"id": number, "player": number, "search": 1, "location": random.gauss(1500, 300)}
        for pool in random.sample(kinds[-1], len(kinds[-1])):
            events += matcher.submit(player | {"pool": pool}, now)
    told = {
        (e["pool"], e["request_id"]): e.get("expected_wait") for e in events if "request_id" in e
    }
    got = {kind: [] for kind in seeks}
    for event in events:
        for request in event.get("requests", ()):
            if event["type"] != "cancelled" and int(request["id"]) > players / 10:
                estimate = told.get((event["pool"], request["id"]))
                cost = request["wait"] + event.get("distance", 0) / len(event["requests"])
                outcome = {"pool": event["pool"], "wait": request["wait"], "estimate": estimate}
                got[kinds[int(request["id"])]].append(
                    outcome | {"cost": cost + event.get("penalty", 0), "type": event["type"]}
                )
    return got


def share_within_estimate(outcomes):
    return mean(each["wait"] <= each["estimate"] for each in outcomes if each["estimate"])


def row(case):
    rate, share = case
    alone, both, players = ("2v2",), ("duel", "2v2"), round(4000 * (1 + DUELS / rate))
    seeks = {("duel",): DUELS, alone: rate * (1 - share)}
    got, without = run(seeks | {both: rate * share}, players), run(seeks, players)
    cells = [
        f"{mean(each['pool'] == '2v2' for each in got[both]):.0%}" if share else "",
        f"{median(each['wait'] for each in got[alone]):.0f} s",
        f"{mean(each['type'] == 'cleared' for each in got[alone]):.1%}",
        f"{mean(e['cost'] for e in got[alone]) / mean(e['cost'] for e in without[alone]):.2f}",
        f"{share_within_estimate(got[alone]):.0%}",
    ]
    return f"| {rate} | {share:.0%} | {' | '.join(cells)} |"


if __name__ == "__main__":
    cases = [(rate, share) for rate in (0.1, 0.5) for share in (0, 0.5, 0.9)]
    print("| 2v2's players a second | who seek a duel too | of those, get 2v2 ", end="")
    print("| median wait | cleared | cost ratio | end within `expected_wait` |\n|" + " --- |" * 7)
    with ProcessPoolExecutor() as processes:
        print(*processes.map(row, cases), sep="\n")
