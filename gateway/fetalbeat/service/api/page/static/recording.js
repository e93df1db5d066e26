// One recording: its trace, which follows the newest second or is scrolled, and what goes with it.

import { clamp, stamp, update } from "./dom.js";
import { drawEcg, ecgSeconds } from "./ecg.js";
import { showDownloads, showEvents, showFigures } from "./findings.js";
import { get, repeat } from "./gateway.js";
import { History } from "./history.js";
import { PAPERS, drawPaper, layOut, usualPaper } from "./paper.js";
import { STATUSES, clock, rate } from "./words.js";

const DRAG_PX = 5; // a pointer that moves less than this has clicked
const ROOM_AHEAD = 0.03; // of the paper, to the right of the pen

export class RecordingView {
  #leave = new AbortController();
  #cursorS = null; // null follows the newest second
  #paperName = usualPaper();
  #parts;
  #device;
  #history;
  #refresh;
  #reading = null;
  #problem = null;
  #ecg = null;
  #ecgAsked = null;

  constructor(parent, device, id) {
    this.id = id;
    this.#device = device;
    this.#parts = stamp(parent, "recording");
    this.#history = new History(id);
    this.#listen();
    this.#refresh = repeat(() => this.#load(), this.#leave.signal);
  }

  close() {
    this.#leave.abort();
  }

  /** Take the device's latest reading, which tells whether this recording is still growing. */
  setReading(reading) {
    this.#reading = reading;
    this.#showCurrency();
  }

  /** The paper's scale, and the span of the recording that it shows. */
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
      const isThere = await this.#history.loadRecording(this.#device);
      this.#problem = isThere ? null : "No such recording";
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
    const seconds = ecgSeconds(this.#parts.abdominal.clientWidth);
    const start = Math.max(0, atS - seconds);
    const asked = `${start} ${seconds} ${Math.min(start + seconds, this.#history.durationS)}`;
    if (asked === this.#ecgAsked) return;
    this.#ecg = await get(`recordings/${this.id}/ecg`, { start, end: start + seconds });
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
    if (!history.recording) return;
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

    if (this.#ecg) {
      const ecg = this.#ecg;
      drawEcg(parts.abdominal, ecg, ecg.abdominal_uv, ecg.maternal_beats_s, "●");
      drawEcg(parts.fetal, ecg, ecg.fetal_uv, ecg.fetal_beats_s, "▼");
    }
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
    for (const chart of ["paper", "abdominal", "fetal"]) {
      this.#parts[chart].classList.toggle("stale", isStale);
    }
  }

  #isOver() {
    return this.#history.recording?.finished || this.#reading?.recording !== this.id;
  }

  #currency() {
    const history = this.#history;
    if (this.#problem) return [false, this.#problem];
    if (!history.recording || !this.#reading) return [false, "Loading"];
    const end = clock(history.unixMs(history.durationS));
    if (this.#isOver()) return [false, `Past recording, ended ${end}`];
    if (STATUSES[this.#reading.status][0] === "stale") return [false, `Not live: stops at ${end}`];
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
