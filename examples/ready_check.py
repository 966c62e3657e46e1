"""Ada accepts a match that Bo declines, so she queues again and keeps her place."""

from pathlib import Path

from streaming_matcher import Matcher

matcher = Matcher(Path(__file__).with_name("ranked.toml"))
events = matcher.submit({"id": "r1", "player": "ada", "location": 1500}, now=0)
events += matcher.submit({"id": "r2", "player": "bo", "location": 1500}, now=4)
events += matcher.submit({"id": "r3", "player": "cy", "location": 1500, "avoid": ["ada"]}, now=8)
[match] = [event for event in events if event["type"] == "match"]

# Bo declines. Ada's request is sent again with a new id, and with the timestamp of the first.
first = match["requests"][0]
again = {"id": "r4", "player": "ada", "location": 1500, "timestamp": first["timestamp"]}
matcher.submit(again, now=10)

# Ada and Cy suit Dee equally well, and Ada has waited longer.
events = matcher.submit({"id": "r5", "player": "dee", "location": 1500}, now=12)
for request in events[0]["requests"]:
    print(f"{request['player']} waited {request['wait']:g} s")
