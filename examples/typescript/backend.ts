// A small game backend for ../moba.toml. Ten players get a match, and one more gives up.
// GATEWAY is the gateway's URL, and TOKEN its token, if it needs one.

import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import createClient from "openapi-fetch";
import type { components, paths } from "./gateway.js"; // `npm run types` makes it

type Schemas = components["schemas"];
type Reply = { data?: Schemas["Answer"]; error?: Schemas["Error"]; response: Response };

const REQUEST = "/v1/pools/{pool}/requests/{id}";
const WAIT = 30; // seconds for which the gateway holds a poll
const { GATEWAY = "http://127.0.0.1:9466", TOKEN } = process.env;

const gateway = createClient<paths>({
  baseUrl: GATEWAY,
  headers: TOKEN ? { Authorization: `Bearer ${TOKEN}` } : {},
  // A connection may be lost without a word.
  fetch: (request) => fetch(request, { signal: AbortSignal.timeout((WAIT + 30) * 1000) }),
});

/** Every call is safe to repeat, so it is repeated until there is an answer. */
async function insist(call: () => Promise<Reply>): Promise<Schemas["Answer"]> {
  for (;;) {
    const reply = await call().catch((lost) => console.error(`trying again: ${lost.cause ?? lost}`));
    if (reply?.data) return reply.data;
    if (reply) {
      const why = `${reply.response.status} ${reply.error?.message}`;
      if (reply.response.status !== 503) throw new Error(why);
      console.error(`trying again: ${why}`);
    }
    await sleep(1000 * Number(reply?.response.headers.get("Retry-After") ?? 1));
  }
}

// Each of a match's requests is told of it. A real backend would use a unique key in its database.
const started = new Set<string>();

function startGame(match: Schemas["Match"]) {
  if (started.has(match.id)) return;
  started.add(match.id);
  console.log(`match ${match.id} on ${match.choices?.host}`);
  for (const { player, team, role } of match.requests) {
    console.log(`  team ${team}: ${player} as ${role}`);
  }
}

/** Queues a player, who gives up after `patience` seconds, and acts on the outcome. */
async function play(body: Schemas["SoloRequest"], patience: number) {
  const path = { pool: "moba", id: randomUUID() } as const; // one id for all attempts
  const deadline = Date.now() + 1000 * patience;
  let answer = await insist(() => gateway.PUT(REQUEST, { params: { path }, body }));
  while (answer.state === "waiting") {
    const left = (deadline - Date.now()) / 1000;
    const params = { path, query: { wait: left > 0 ? Math.min(left, WAIT) : WAIT } };
    // A cancel may come too late, so only the outcome says what has happened.
    answer = await insist(() => (left > 0 ? gateway.GET : gateway.DELETE)(REQUEST, { params }));
  }
  const { outcome } = answer;
  if (outcome.type === "match") startGame(outcome);
  else if (outcome.type === "rejected") console.log(`${body.player}: ${outcome.message}`);
  // In a group of pools, the request that was matched starts the game.
  else if (outcome.reason === "matched_elsewhere") return;
  else console.log(`${body.player}: ${outcome.type} (${outcome.reason})`);
}

const roles = ["top", "jungle", "mid", "carry", "support"] as const;
const players = ["ada", "bo", "cy", "di", "ed", "flo", "gus", "hal", "ivy", "jo"];

await Promise.all([
  ...players.map((player, n) => {
    const pings = { fra: 20 + n, lon: 45 };
    return play({ player, location: 1500 + n, roles: roles[n % 5], choices: { host: pings } }, 120);
  }),
  play({ player: "kim", location: 1500, choices: { host: { syd: 15 } } }, 1), // nobody else is near
]);
