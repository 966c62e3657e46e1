const REFRESH_MS = 500;
const OLD_AFTER_MS = 3000;
const TIMEOUTS_MS = [3000, 3000, 6000, 12000]; // after as many failures in a row, since it may only be slow

// Asks again and again, and knows how old its last answer is.
class Poller {
  failure = ""; // in words, while the last question has had no answer
  answeredAt = null; // when the last question that had one was asked
  #failures = 0;
  #timer;
  #asking;

  constructor(urlOf, onAnswer) {
    this.urlOf = urlOf;
    this.onAnswer = onAnswer;
  }

  // In place of any question that is on its way. `isWanted` is for one that the reader has caused.
  async ask(isWanted = false) {
    clearTimeout(this.#timer);
    this.#asking?.abort();
    const [asking, askedAt] = [(this.#asking = new AbortController()), Date.now()];
    const timeout = AbortSignal.timeout(TIMEOUTS_MS[Math.min(this.#failures, TIMEOUTS_MS.length - 1)]);
    let answer;
    try {
      if (!document.hidden) answer = await this.#fetch(AbortSignal.any([asking.signal, timeout]));
    } catch {
      if (asking.signal.aborted) return;
      this.#failures++;
      this.failure = timeout.aborted ? "The service does not answer." : "The service cannot be reached.";
    }
    // A service with many pools gets longer rests.
    const rest = answer ? Math.min(Math.max(REFRESH_MS, 4 * (Date.now() - askedAt)), OLD_AFTER_MS / 2) : REFRESH_MS;
    this.#timer = setTimeout(() => this.ask(), rest);
    if (!answer) return;
    [this.failure, this.#failures, this.answeredAt] = ["", 0, askedAt];
    this.onAnswer(answer, askedAt, isWanted);
  }

  async #fetch(signal) {
    const response = await fetch(this.urlOf(), { signal });
    if (!response.ok) throw new Error(response.statusText);
    return response.json();
  }
}
