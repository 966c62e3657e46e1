asyncapi: 3.0.0
info:
  title: streaming-matcher
  version: 0.2.0
  description: Times are Unix seconds, and costs are seconds of waiting. Events may gain fields.
defaultContentType: application/json

channels:
  requests:
    address: matcher.requests
    description: >-
      Any key will do. The pool's name is the fastest. A value may be in Schema Registry's JSON
      framing or in Kafka Connect's envelope. Null means absent. An unknown field is ignored,
      logged and counted, and in a strict pool the record is rejected. The log names up to 50 such
      fields for each pool. What is inside data, query or a location is never an unknown field.

      The headers traceparent and tracestate are carried to the outcome, the rejection and the
      accepted event, also after a restart. A match has them for each request that had them, in the
      order of its requests. A tracestate is cut to the whole entries within 512 characters. It is
      left out of an event that is over 900,000 bytes, or over 820,000 with more than 100 of them.
    messages:
      request: { payload: { $ref: "#/components/schemas/request" } }
      backfill: { payload: { $ref: "#/components/schemas/backfill" } }
      cancel: { payload: { $ref: "#/components/schemas/cancel" } }
      enquiry: { payload: { $ref: "#/components/schemas/enquiry" } }
  events:
    address: matcher.events
    description: Keyed by pool. Read it with isolation.level=read_committed.
    messages:
      match: { payload: { $ref: "#/components/schemas/match" } }
      cleared: { payload: { $ref: "#/components/schemas/cleared" } }
      cancelled: { payload: { $ref: "#/components/schemas/cancelled" } }
      ignored: { payload: { $ref: "#/components/schemas/ignored" } }
      rejected: { payload: { $ref: "#/components/schemas/rejected" } }
      accepted: { payload: { $ref: "#/components/schemas/accepted" } }
      status: { payload: { $ref: "#/components/schemas/status" } }

operations:
  receiveRequests: { action: receive, channel: { $ref: "#/channels/requests" } }
  sendEvents: { action: send, channel: { $ref: "#/channels/events" } }

components:
  schemas:
    location:
      description: A number, a list, a name or an object, as the pool's space has it.
      type: [number, array, string, object]

    choices:
      description: >-
        For each of the pool's choices, the options that are accepted: one name, a list of names, or
        up to 64 names with numbers, where less is better. A member's own replace the party's, choice
        by choice. A choice that the pool does not have counts as an unknown field. A party whose
        members share no option of some choice is malformed.
      type: [object, "null"]
      additionalProperties:
        type: [string, integer, array, object, "null"]
        minLength: 1
        maxLength: 256
        minItems: 1
        maxItems: 64
        items: { type: [string, integer], minLength: 1, maxLength: 256 }
        minProperties: 1
        propertyNames: { minLength: 1, maxLength: 256 }
        additionalProperties: { type: [number, "null"], minimum: 0 }

    roles:
      description: >-
        Those of the pool's roles that are accepted: one name, a list of names, or names with their
        prices in seconds. Absent means any. A member's own replace the party's. A role that the
        pool lacks is malformed, and so is a party whose roles no team could seat.
      type: [string, integer, array, object, "null"]
      minItems: 1
      items: { type: [string, integer] }
      minProperties: 1
      additionalProperties: { type: [number, "null"], minimum: 0 }

    roster:
      description: >-
        Who plays in a game now. They are not waiting, and may queue again without ending the
        backfill. A roster is malformed if it is full, names a player twice, has too many for a team
        or a role, or if nobody could join it: two of its players are over twice max_distance or a
        max_difference apart, or two full teams differ by more than max_imbalance.
      type: array
      minItems: 1
      maxItems: 199
      items:
        type: object
        required: [location]
        properties:
          player: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
          location: { $ref: "#/components/schemas/location" }
          team: { type: [integer, "null"], minimum: 0, description: Needed with several teams. }
          role: { type: [string, integer, "null"], description: Needed in a pool with roles. }
          avoid: { description: As for a member of a party. }

    party:
      description: >-
        Players who queue together, in a pool of teams. They stay on one team. A party is malformed
        if it is too big for a team, or names a player twice.
      type: array
      minItems: 1
      items:
        type: object
        required: [location]
        properties:
          player: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
          location: { $ref: "#/components/schemas/location" }
          choices: { $ref: "#/components/schemas/choices" }
          roles: { $ref: "#/components/schemas/roles" }
          role: { description: "In a match of a pool with roles, the name of the one given." }
          avoid:
            description: >-
              A list of up to 1000 players, which adds to the request's avoid. It needs
              request_limits. Anything else counts as an unknown field.

    request:
      type: object
      required: [id]
      anyOf: [{ required: [location] }, { required: [party] }]
      properties:
        type: { enum: [request, null] }
        id: { type: [string, integer], minLength: 1, maxLength: 256 }
        pool: { type: [string, "null"], description: Needed where several are configured. }
        location: { $ref: "#/components/schemas/location" }
        timestamp:
          type: [number, string, "null"]
          description: >-
            RFC 3339, or Unix seconds, milli-, micro- or nanoseconds as a number or in a string.
            Absent means the time of the Kafka record, which also replaces a time before 2001. That,
            a time over 10 s ahead, and one over 10 s before the record reached Kafka, are logged
            and counted in matcher_bad_timestamps_total.
        queued_since:
          type: [number, string, "null"]
          description: >-
            In the same forms. Seniority counts from it, if it is before the timestamp. It has no say
            in wait, cost or max_wait. One that cannot be read, or is before 2001, counts as an
            unknown field. A request that replaces another inherits its seniority.
        player: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
        search:
          type: [string, integer, "null"]
          minLength: 1
          maxLength: 256
          description: >-
            The same in the requests that a player sends together to the pools of a group. Once one is
            matched, another that comes within the dedupe_window ends as matched_elsewhere at once.
            Where a request names no player, its search stands for one. In a pool with no group it
            counts as an unknown field.
        data: { description: Comes back unchanged in the outcome. }
        side: { type: [string, "null"], description: Needed in a pool with sides. }
        party: { $ref: "#/components/schemas/party" }
        choices: { $ref: "#/components/schemas/choices" }
        roles: { $ref: "#/components/schemas/roles" }
        avoid:
          description: Players never to meet. This and the next two need request_limits.
          type: [array, "null"]
          maxItems: 1000
          items: { type: [string, integer] }
        max_difference:
          description: >-
            In the space's own unit. For a product, an object with some of its parts. It cannot be
            used where seconds_per_unit is a list.
          type: [number, object, "null"]
          minimum: 0
        max_wait:
          description: With 0, it is matched only if a partner is waiting as it arrives.
          type: [number, "null"]
          minimum: 0

    backfill:
      description: >-
        A game that has begun asks for players. Only for a pool with backfill. Its wait, and its
        penalty if it is cleared, count once for each open seat. It has no cancel_penalty.
      type: object
      required: [type, id, game, roster]
      properties:
        type: { const: backfill }
        game:
          description: A later backfill of the same game replaces a waiting one.
          type: [string, integer]
          minLength: 1
          maxLength: 256
        after:
          description: The id of the game's last backfill that was matched.
          type: [string, integer, "null"]
          minLength: 1
          maxLength: 256
        roster: { $ref: "#/components/schemas/roster" }
        left:
          description: >-
            Players who have left the game, and are not to be sent back. For the dedupe_window, the
            pool also bars the latest 200 whom it knows to have gone: those of the game's earlier
            rosters and fills, and of the match that it began as. It finds that match by the name in
            game, or else by half of the roster having been in it.
          type: [array, "null"]
          maxItems: 200
          items: { type: [string, integer], minLength: 1, maxLength: 256 }
        id: { $ref: "#/components/schemas/request/properties/id" }
        pool: { $ref: "#/components/schemas/request/properties/pool" }
        timestamp: { $ref: "#/components/schemas/request/properties/timestamp" }
        queued_since: { $ref: "#/components/schemas/request/properties/queued_since" }
        data: { $ref: "#/components/schemas/request/properties/data" }
        choices: { $ref: "#/components/schemas/request/properties/choices" }
        avoid: { $ref: "#/components/schemas/request/properties/avoid" }
        max_difference: { $ref: "#/components/schemas/request/properties/max_difference" }
        max_wait: { $ref: "#/components/schemas/request/properties/max_wait" }

    cancel:
      description: >-
        Of a request by its id, or with no id, of the player's earlier request. In a group, a cancel
        by player is remembered for the dedupe_window, and ends the earlier requests that it has
        overtaken. A request of the same millisecond on another partition counts as later.
      type: object
      required: [type]
      anyOf: [{ required: [id] }, { required: [player] }]
      properties:
        type: { const: cancel }
        id: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
        player: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
        pool: { type: [string, "null"] }
        group:
          type: [string, "null"]
          description: With a player, in place of the pool. It then reaches each pool of the group.

    enquiry:
      description: Asks for a status event, and changes nothing. The id wins over the player.
      type: object
      required: [type]
      anyOf: [{ required: [id] }, { required: [player] }]
      properties:
        type: { const: status }
        id: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
        player: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
        pool: { type: [string, "null"] }
        group:
          type: [string, "null"]
          description: With a player, in place of the pool. Each pool of the group then answers.
        query: { description: Comes back unchanged in the answer. }

    served:
      description: A request, as its outcome shows it.
      type: object
      required: [id, timestamp, wait]
      oneOf: [{ required: [location] }, { required: [party] }, { required: [game, roster] }]
      properties:
        id: { type: string }
        location: { $ref: "#/components/schemas/location" }
        timestamp: { type: number }
        queued_since: { type: number, description: Only where it is before the timestamp. }
        wait: { type: number, minimum: 0 }
        player: { type: string }
        search: { type: string }
        data: {}
        side: { type: string }
        party: { $ref: "#/components/schemas/party" }
        team: { type: integer, minimum: 0, description: Only in a match of teams. A backfill has none. }
        role: { type: string, description: Of a solo player in a match of a pool with roles. }
        game: { type: string }
        roster: { $ref: "#/components/schemas/roster" }

    match:
      type: object
      required: [type, id, time, pool, requests, distance, cost]
      properties:
        type: { const: match }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        requests:
          description: The oldest comes first. A pool of pairs has exactly two.
          type: array
          items: { $ref: "#/components/schemas/served" }
          minItems: 1
          maxItems: 200
        distance: { type: number, minimum: 0 }
        spread: { type: number, minimum: 0, description: Only in a match of teams. }
        imbalance: { type: number, minimum: 0, description: Only in a match of teams. }
        choices:
          description: >-
            Only in a pool with choices. The option that all share, for each choice but an optional
            one that nobody named.
          type: object
          additionalProperties: { type: string }
        choice_cost: { type: number, minimum: 0, description: Their price for all players. }
        role_cost: { type: number, minimum: 0, description: Only in a pool with roles. }
        empty_seats:
          type: integer
          minimum: 0
          description: Only in a pool with min_players. It is 0 where the match fills a game.
        game: { type: string, description: Only where it fills a game. }
        open_seats: { type: integer, minimum: 0, description: That the game still has. }
        cost:
          type: number
          description: >-
            The weighted waits, the distance, any choice_cost and role_cost, and the
            empty_seat_penalty for each empty seat.

    cleared:
      type: object
      required: [type, id, time, pool, reason, requests, penalty, cost]
      properties:
        type: { const: cleared }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        reason: { enum: [penalty, max_wait] }
        requests: { type: array, items: { $ref: "#/components/schemas/served" }, minItems: 1, maxItems: 1 }
        penalty: { type: number, description: For a party it is the total of all its members. }
        cost: { type: number, description: The wait and the penalty. }

    cancelled:
      type: object
      required: [type, id, time, pool, reason, requests, cost]
      properties:
        type: { const: cancelled }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        reason:
          enum: [cancel, replaced, matched_elsewhere, config_changed, internal_error]
          description: With matched_elsewhere, one of its players has a match in another pool of the group.
        requests: { type: array, items: { $ref: "#/components/schemas/served" }, minItems: 1, maxItems: 1 }
        cost:
          type: number
          description: The wait, and with the reason cancel, the cancel_penalty for each player.

    ignored:
      description: The record changed nothing.
      type: object
      required: [type, id, time, pool, reason, request_id]
      properties:
        type: { const: ignored }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        reason: { enum: [duplicate, too_late] }
        request_id: { type: string }

    rejected:
      description: The record was never accepted.
      type: object
      required: [type, id, time, reason, message, source]
      properties:
        type: { const: rejected }
        id: { type: string }
        time: { type: number }
        reason:
          enum:
            [malformed, unknown_pool, bad_location, too_large, pool_full, pool_closed, stale_roster,
             internal_error]
        message: { type: string }
        pool: { type: string }
        request_id: { type: string }
        player: { type: string, description: Where the record has one that could be read. }
        players:
          description: Those of a party, with pool_full or pool_closed.
          type: array
          items: { type: string }
        source:
          type: object
          oneOf: [{ required: [topic, partition, offset] }, { required: [line] }]
          properties:
            topic: { type: string }
            partition: { type: integer }
            offset: { type: integer }
            line: { type: integer }

    accepted:
      description: The request has to wait. Only from a pool with acknowledge.
      type: object
      required: [type, id, time, pool, request_id]
      properties:
        type: { const: accepted }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        request_id: { type: string }
        player: { type: string }
        expected_wait:
          type: number
          minimum: 0
          description: >-
            A median, which is absent while unknown. In a group, it is the wait of one who seeks in
            this pool alone. If the player already waits in another, it is the time until a match
            in any.

    status:
      description: The answer to an enquiry. The fields after query are there while it waits.
      type: object
      required: [type, id, time, pool, state]
      properties:
        type: { const: status }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        state: { enum: [waiting, finished, unknown] }
        paused: { const: true, description: Only while the pool is paused. }
        role_waits:
          description: >-
            Only in a pool with roles, even for an unknown id. Each is the median wait of the last 31
            solo players who had that role as their first choice, or had none and got it. Those who
            seek in several pools do not count. A role is left out if most of them were cleared, or
            if fewer than three ended in the last 15 minutes.
          type: object
          additionalProperties: { type: number, minimum: 0 }
        query: {}
        request_id: { type: string }
        wait: { type: number, minimum: 0 }
        expected_wait:
          type: number
          minimum: 0
          description: >-
            From now, and absent while unknown. Without acknowledge, or for a request that has waited
            through a restart, it is a rough guess from the ages of those who wait.
        nearest: { type: number, minimum: 0, description: The nearest allowed partner's distance. }
        blocked:
          type: integer
          minimum: 0
          description: How many nearer ones a rule forbids. At most 100 where there is a nearest.
        waiting_for:
          enum: [players, better_match]
          description: It is players where no lawful match for it can be made of those who wait.
        missing_roles:
          description: Only in a pool with roles. Those that stay open in a lobby of the nearest who fit each other.
          type: array
          items: { type: string }
