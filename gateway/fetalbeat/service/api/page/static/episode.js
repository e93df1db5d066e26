// One episode: its trace, which follows the newest second or is scrolled, and what goes with it.

import { episodeControls } from "./controls.js";
import { clamp, stamp, update } from "./dom.js";
import { drawEcg, ecgSeconds } from "./ecg.js";
import { showDownloads, showEvents, showFigures } from "./findings.js";
import { get, repeat } from "./gateway.js";
import { History } from "./history.js";
import { PAPERS, drawPaper, layOut, usualPaper } from "./paper.js";
import { statusOf } from "./reading.js";
import { clock, rate } from "./words.js";

const DRAG_PX = 5; // a pointer that moves less than this has clicked
const ROOM_AHEAD = 0.03; // of the paper, to the right of the pen
const GONE = "No such episode";

export class EpisodeView {
  #leave = new AbortController();
  #cursorS = null; // null follows the newest second
  #paperName = usualPaper();
  #parts;
  #device;
  #history;
  #refresh;
  #showControls;
  #reading = null;
  #isNewest = false;
  #problem = null;
  #ecg = null;
  #ecgAsked = null;

  /** `onChange` is called once a person has labelled, ended or erased it. */
  constructor(parent, device, id, onChange) {
    this.id = id;
    this.#device = device;
    this.#parts = stamp(parent, "episode");
    this.#history = new History(id);
    this.#showControls = episodeControls(this.#parts, id, () => {
      this.#refresh();
      onChange();
    });
    this.#listen();
    this.#refresh = repeat(() => this.#load(), this.#leave.signal);
  }

  close() {
    this.#leave.abort();
  }

  /** Take the device's latest reading, and whether this is still the episode that it adds to. */
  setReading(reading, isNewest) {
    this.#isNewest = isNewest;
    this.#reading = reading;
    this.#showCurrency();
  }

  /** The paper's scale, and the span of the episode that it shows. */
  #frame() {
    const layout = layOut(PAPERS[this.#paperName], this.#parts.paper.clientWidth);
    const { durationS } = this.#history;
    const atS = Math.min(this.#cursorS ?? durationS, durationS);
    const lastStartS = durationS - layout.spanS * (1 - ROOM_AHEAD);
    const startS = clamp(atS - layout.spanS / 2, 0, lastStartS);
    return { ...layout, startS, endS: startS + layout.spanS, atS };
  }

  async #load() {
    try {
      const isThere = await this.#history.loadEpisode(this.#device);
      this.#problem = isThere ? null : GONE;
      if (isThere) {
        const { startS, endS, atS } = this.#frame();
        await Promise.all([this.#history.loadSpan(startS, endS), this.#loadEcg(atS)]);
      }
    } catch {
      this.#problem = "Not live: cannot be loaded";
    }
    if (!this.#leave.signal.aborted) this.#draw();
  }

  async #loadEcg(atS) {
    const seconds = ecgSeconds(this.#parts.strips.clientWidth);
    const start = Math.max(0, atS - seconds);
    const asked = `${start} ${seconds} ${Math.min(start + seconds, this.#history.durationS)}`;
    if (asked === this.#ecgAsked) return;
    this.#ecg = await get(`episodes/${this.id}/ecg`, { start, end: start + seconds });
    this.#ecgAsked = asked;
  }

  #moveTo(timeS) {
    this.#cursorS = timeS >= this.#history.durationS ? null : Math.max(0, timeS);
    this.#draw();
    this.#refresh();
  }

  #draw() {
    const parts = this.#parts;
    const history = this.#history;
    this.#showCurrency();
    for (const panel of [parts.chart, parts.findings]) panel.hidden = this.#problem === GONE;
    if (!history.episode) return;
    this.#showControls(history.episode);
    parts.misdated.hidden = !history.episode.wrong_date;
    const frame = this.#frame();
    const { atS } = frame;
    const isFollowing = this.#cursorS === null;
    drawPaper(parts.paper, frame, history, isFollowing ? null : atS);
    update(parts.scale, `${frame.paper.cmPerMinute} cm/min, ${frame.paper.bpmPerCm} bpm/cm`);

    const time = clock(history.unixMs(atS));
    const [fetal, maternal] = history.ratesAt(atS).map(rate);
    const moment = `${time}: fetal ${fetal}, maternal ${maternal} bpm`;
    parts.slider.max = Math.ceil(history.durationS / parts.slider.step) * parts.slider.step;
    parts.slider.value = isFollowing ? parts.slider.max : atS;
    parts.slider.setAttribute("aria-valuetext", isFollowing ? "Latest" : moment);
    update(parts.moment, isFollowing ? `up to ${time}` : moment);

    if (this.#ecg) drawEcg(parts.strips, this.#ecg);
    showFigures(parts, history);
    showEvents(parts, history, frame);
    showDownloads(parts, history, frame);
  }

  #showCurrency() {
    const [isLive, text] = this.#currency();
    update(this.#parts.currency, text);
    this.#parts.currency.dataset.live = isLive;
    // An old trace where a live one is expected is greyed. One that was asked for is not.
    const isStale = !isLive && this.#cursorS === null && !this.#isOver();
    for (const chart of ["paper", "strips"]) {
      this.#parts[chart].classList.toggle("stale", isStale);
    }
  }

  #isOver() {
    return this.#history.episode?.finished || !this.#isNewest;
  }

  #currency() {
    const history = this.#history;
    if (this.#problem) return [false, this.#problem];
    if (!history.episode || !this.#reading) return [false, "Loading"];
    const end = clock(history.unixMs(history.durationS));
    if (this.#isOver()) return [false, `Past episode, ended ${end}`];
    if (this.#reading.alerts.includes("shared_id")) return [false, "May be of either device"];
    if (statusOf(this.#reading)[0] === "stale") return [false, `Not live: stops at ${end}`];
    return this.#cursorS === null ? [true, "● Live"] : [false, "Looking back"];
  }

  #listen() {
    const { signal } = this.#leave;
    const parts = this.#parts;
    const turn = (pages) => {
      const { startS, spanS, atS } = this.#frame();
      const middleS = startS + spanS / 2;
      const fromS = pages < 0 ? Math.min(atS, middleS) : Math.max(atS, middleS);
      this.#moveTo(fromS + pages * spanS);
    };
    parts.earlier.addEventListener("click", () => turn(-0.5));
    parts.later.addEventListener("click", () => turn(0.5));
    parts.latest.addEventListener("click", () => this.#moveTo(Infinity));
    parts.slider.addEventListener("input", () => this.#moveTo(parts.slider.valueAsNumber));
    parts.events.addEventListener("click", ({ target }) => {
      const button = target.closest("button");
      if (button) this.#moveTo(Number(button.value));
    });
    parts.papers.querySelector(`[value=${this.#paperName}]`).checked = true;
    parts.papers.addEventListener("change", ({ target }) => {
      this.#paperName = target.value;
      usualPaper(target.value);
      this.#moveTo(this.#cursorS ?? Infinity);
    });
    addEventListener("resize", () => this.#moveTo(this.#cursorS ?? Infinity), { signal });
    this.#listenToPointer(parts.paper);
  }

  /** A drag pulls the paper along; a click puts the cursor down. */
  #listenToPointer(paper) {
    let grip = null;
    paper.addEventListener("pointerdown", (event) => {
      paper.setPointerCapture(event.pointerId);
      grip = { x: event.clientX, frame: this.#frame(), isDrag: false };
    });
    paper.addEventListener("pointermove", ({ clientX }) => {
      if (!grip) return;
      grip.isDrag ||= Math.abs(clientX - grip.x) > DRAG_PX;
      const { startS, spanS, pxPerS } = grip.frame;
      if (grip.isDrag) this.#moveTo(startS + spanS / 2 - (clientX - grip.x) / pxPerS);
    });
    paper.addEventListener("pointerup", ({ clientX }) => {
      if (grip && !grip.isDrag) {
        const { startS, left, pxPerS } = grip.frame;
        this.#moveTo(startS + (clientX - paper.getBoundingClientRect().left - left) / pxPerS);
      }
      grip = null;
    });
    paper.addEventListener("pointercancel", () => (grip = null));
  }
}
