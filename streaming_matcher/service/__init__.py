"""The matcher on Kafka: topics, partition workers and their changelog.

- `instance` runs a `worker` for each partition that it is assigned. A worker does a `takeover`, and
  then a `tenure` reads and commits until something fails. `partition` does the matching for it,
  with no I/O.
- A record waits in the `backlog`, where `look_ahead` sees it. `intake` then gives it to a
  `hosted_pool`. The `outbox` gathers the events, the `changelog` and the `progress` into one
  transaction.
- `hosts` keeps a partition's pools through restores, reloads and bugs. `reloading` reads the new
  settings, a `successor` replaces a pool, and `evictions` cancels those who no longer fit.
- `routes` says which partition is a pool's *home*. A group's pools run together on one *venue*,
  to which `loans`, `parcels`, `moves` and `gathering` bring them.
- `topics` creates and checks the topics, and `watch` notices when one is deleted. `positions` finds
  where reading resumes, for which `trail` and `copies` tell a copied topic from a new one.
- `vitals`, `clock`, `memory` and `janitor` look after the whole process.
- `clients`, `enquiry`, `export` and `relocation` are behind the commands `send`, `tail`, `status`,
  `export` and `move`.
"""
