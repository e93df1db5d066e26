// What has been fetched of one episode.

import { get } from "./gateway.js";

export const PERIOD_S = 0.25;

const REREAD_MS = 5000; // late frames may fill an old gap, and an event shows only once it is long
const FIGURES_S = 3600;

export class History {
  episode = null;
  /** The rates by quarter second. A gap is null; what has not been fetched is undefined. */
  fetal = [];
  maternal = [];
  events = [];
  alerts = [];
  summary = null;
  #id;
  #loaded = { startS: 0, endS: 0, at: 0 };

  constructor(id) {
    this.#id = id;
  }

  get durationS() {
    return this.episode?.duration_s ?? 0;
  }

  unixMs(timeS) {
    return Date.parse(this.episode.started) + 1000 * timeS;
  }

  /** Both rates in the quarter second that ends at `timeS`. */
  ratesAt(timeS) {
    const index = Math.max(0, Math.ceil(timeS / PERIOD_S) - 1);
    return [this.fetal[index], this.maternal[index]];
  }

  /** Fetch how far the episode goes. False if `device` has no such episode. */
  async loadEpisode(device) {
    const episode = await get(`episodes/${this.#id}`);
    if (episode?.device !== device) return false;
    this.episode = episode;
    return true;
  }

  /** Fetch a span: all of it now and then, and otherwise only the seconds that are new. */
  async loadSpan(startS, paperEndS) {
    const endS = Math.min(paperEndS, this.durationS);
    const loaded = this.#loaded;
    const hasJumped = startS < loaded.startS || endS > loaded.endS + 10;
    if (hasJumped || Date.now() - loaded.at > REREAD_MS) {
      const span = { start: startS, end: endS };
      const [events, alerts, summary] = await Promise.all([
        this.#get("events", span),
        this.#get("alerts", span),
        this.#get("summary", { start: Math.max(0, endS - FIGURES_S), end: endS }),
        this.#loadRates(span),
      ]);
      Object.assign(this, { events: events.items, alerts: alerts.items, summary });
      this.#loaded = { startS, endS, at: Date.now() };
    } else if (endS > loaded.endS) {
      await this.#loadRates({ start: loaded.endS, end: endS });
      loaded.endS = endS;
    }
  }

  async #loadRates(span) {
    const trace = await this.#get("trace", span);
    const first = Math.round(trace.start_s / PERIOD_S);
    trace.fhr_bpm.forEach((bpm, index) => (this.fetal[first + index] = bpm));
    trace.mhr_bpm.forEach((bpm, index) => (this.maternal[first + index] = bpm));
  }

  #get(route, span) {
    return get(`episodes/${this.#id}/${route}`, span);
  }
}
