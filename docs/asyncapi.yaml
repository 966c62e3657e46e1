asyncapi: 3.0.0
info:
  title: streaming-matcher
  version: 0.1.0
  description: Times are Unix seconds, and costs are seconds of waiting. Events may gain fields.
defaultContentType: application/json

channels:
  requests:
    address: matcher.requests
    description: >-
      Any key will do. The pool's name is the fastest. A value may be in Schema Registry's JSON
      framing or in Kafka Connect's envelope. A traceparent header is carried to the outcome.
    messages:
      request: { payload: { $ref: "#/components/schemas/request" } }
      cancel: { payload: { $ref: "#/components/schemas/cancel" } }
  events:
    address: matcher.events
    description: Keyed by pool. Read it with isolation.level=read_committed.
    messages:
      match: { payload: { $ref: "#/components/schemas/match" } }
      cleared: { payload: { $ref: "#/components/schemas/cleared" } }
      cancelled: { payload: { $ref: "#/components/schemas/cancelled" } }
      ignored: { payload: { $ref: "#/components/schemas/ignored" } }
      rejected: { payload: { $ref: "#/components/schemas/rejected" } }

operations:
  receiveRequests: { action: receive, channel: { $ref: "#/channels/requests" } }
  sendEvents: { action: send, channel: { $ref: "#/channels/events" } }

components:
  schemas:
    location:
      description: A number, a list, a name or an object, as the pool's space has it.
      type: [number, array, string, object]

    request:
      type: object
      required: [id, location]
      properties:
        type: { enum: [request, null] }
        id: { type: [string, integer], minLength: 1, maxLength: 256 }
        pool: { type: [string, "null"], description: Needed where several are configured. }
        location: { $ref: "#/components/schemas/location" }
        timestamp:
          type: [number, string, "null"]
          description: >-
            RFC 3339, or Unix seconds, milli-, micro- or nanoseconds as a number or in a string.
            Absent means the time of the Kafka record.
        player: { type: [string, integer, "null"], minLength: 1, maxLength: 256 }
        data: { description: Comes back unchanged in the outcome. }

    cancel:
      type: object
      required: [type, id]
      properties:
        type: { const: cancel }
        id: { type: [string, integer], minLength: 1, maxLength: 256 }
        pool: { type: [string, "null"] }

    served:
      description: A request, as its outcome shows it.
      type: object
      required: [id, location, timestamp, wait]
      properties:
        id: { type: string }
        location: { $ref: "#/components/schemas/location" }
        timestamp: { type: number }
        wait: { type: number, minimum: 0 }
        player: { type: string }
        data: {}

    match:
      type: object
      required: [type, id, time, pool, requests, distance, cost]
      properties:
        type: { const: match }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        requests:
          description: The older comes first.
          type: array
          items: { $ref: "#/components/schemas/served" }
          minItems: 2
          maxItems: 2
        distance: { type: number, minimum: 0 }
        cost: { type: number, description: Both waits and the distance. }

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
        penalty: { type: number }
        cost: { type: number, description: The wait and the penalty. }

    cancelled:
      type: object
      required: [type, id, time, pool, reason, requests, cost]
      properties:
        type: { const: cancelled }
        id: { type: string }
        time: { type: number }
        pool: { type: string }
        reason: { enum: [cancel, replaced, config_changed] }
        requests: { type: array, items: { $ref: "#/components/schemas/served" }, minItems: 1, maxItems: 1 }
        cost: { type: number, description: The wait. }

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
        reason: { enum: [malformed, unknown_pool, bad_location, too_large, pool_full] }
        message: { type: string }
        pool: { type: string }
        request_id: { type: string }
        source:
          type: object
          oneOf: [{ required: [topic, partition, offset] }, { required: [line] }]
          properties:
            topic: { type: string }
            partition: { type: integer }
            offset: { type: integer }
            line: { type: integer }
