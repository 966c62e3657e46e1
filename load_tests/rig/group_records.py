"""Checks what became of the cancels and enquiries that named a group, and not a pool."""

from collections import defaultdict


class GroupRecords:
    def __init__(self, sent, groupings, report):
        self._sent, self._groupings = sent, groupings
        self._report, self._expect = report, report.expect
        self._rejected = set()
        self._answers = defaultdict(list)  # the time and the pool of each, by query

    def note_rejection(self, source, event):
        """An instance may not know a group's name yet, or any more."""
        name, time = self._sent.to_groups[source].message["group"], event["time"]
        is_due = not all(self._groupings.members(name, time, time))
        self._expect(is_due and event["reason"] == "unknown_pool", "group not known", event)
        self._expect(source not in self._rejected, "doubled", ("rejection", source))
        self._rejected.add(source)

    def note_answer(self, event, query):
        self._answers[query].append((event["time"], event["pool"]))

    def conclude(self):
        """An enquiry has one answer from each pool that the group had when it was read."""
        for source, (message, origin) in self._sent.to_groups.items():
            if message["type"] != "status":
                continue
            answers, what = self._answers[message["query"]], ("status", message["query"])
            pools = {pool for _, pool in answers}
            self._expect(len(pools) == len(answers), "doubled", what)
            if source in self._rejected:
                self._expect(not answers, "doubled", what)
            elif answers:
                sets = self._groupings.members(message["group"], origin[2] / 1000, min(answers)[0])
                is_short = any(pools < each for each in sets)
                self._expect(pools in sets, "lost" if is_short else "invented", what)
            else:
                self._report.problems["lost"].append(what)
