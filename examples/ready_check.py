"""Ada accepts a match that Bo declines, so she queues again and keeps her place."""

from pathlib import Path

from streaming_matcher import Matcher

matcher = Matcher(Path(__file__).with_name("ranked.toml"))
events = matcher.submit({"id": "r1", "player": "ada", "location": 1500}, now=0)
events += matcher.submit({"id": "r2", "player": "bo", "location": 1500}, now=4)
events += matcher.submit({"id": "r3", "player": "cy", "location": 1500, "avoid": ["ada"]}, now=8)
[match] = [event for event in events if event["type"] == "match"]

# Bo declines. Ada's request is sent again with a new id, and says since when she has queued.
first = match["requests"][0]
since = first.get("queued_since", first["timestamp"])
matcher.submit({"id": "r4", "player": "ada", "location": 1500, "queued_since": since}, now=10)

# Ada and Cy suit Dee equally well, and Ada has queued for longer.
events = matcher.submit({"id": "r5", "player": "dee", "location": 1500}, now=12)
for request in events[0]["requests"]:
    since = request.get("queued_since", request["timestamp"])
    print(
        f"{request['player']} queued at {since:g} s, and this request waited {request['wait']:g} s"
    )
