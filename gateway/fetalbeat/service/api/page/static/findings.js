// The panels below the trace: figures, events and downloads.

import { html, update } from "./dom.js";
import { ALERTS, clock, duration, eventMark, eventName, eventSize, minute } from "./words.js";

const LONGEST_EXPORT_S = 25 * 3600; // the gateway's limit

const FIGURES = [
  ["baseline_bpm", "Baseline", (bpm) => `${bpm} bpm`],
  ["variability_bpm", "Variability", (bpm) => `${Math.round(bpm)} bpm`],
  ["short_term_variation_ms", "Short-term variation", (ms) => `${ms.toFixed(1)} ms`],
  ["accelerations", "Accelerations", String],
  ["decelerations", "Decelerations", String],
  ["signal_loss", "Signal loss", (share) => `${(100 * share).toFixed(1)}%`],
];

const between = (history, startS, endS) =>
  `${minute(history.unixMs(startS))} to ${minute(history.unixMs(endS))}`;

export function showFigures(parts, history) {
  const { summary } = history;
  if (!summary) return;
  update(parts.period, between(history, summary.start_s, summary.start_s + summary.duration_s));
  const rows = FIGURES.flatMap(([name, label, phrase]) => [
    html("dt", {}, label),
    summary[name] === null
      ? html("dd", { class: "withheld" }, `withheld: ${summary.withheld[name]}`)
      : html("dd", {}, phrase(summary[name])),
  ]);
  if (summary.irregular_rhythm) {
    const phrase = `Irregular: frequent ectopic beats (${summary.ectopic_beats} seen)`;
    rows.unshift(html("dt", {}, "Rhythm"), html("dd", {}, phrase));
  }
  update(parts.figures, ...rows);
}

/** List the events and alerts on the paper. Each button's value is the second that it goes to. */
export function showEvents(parts, history, { startS, endS }) {
  const events = history.events.map((event) => ({
    ...event,
    name: `${eventMark(event)} ${eventName(event)}`,
    detail: `${eventSize(event)} bpm, ${duration(event.end_s - event.start_s)}`,
  }));
  const alerts = history.alerts.map((alert) => ({
    ...alert,
    name: `⚠ ${ALERTS[alert.kind][0]}`,
    detail: "alert",
  }));
  const items = [...events, ...alerts]
    .filter((span) => span.end_s > startS && span.start_s < endS)
    .sort((one, other) => one.start_s - other.start_s)
    .map((span) => {
      const button = html(
        "button",
        { value: span.peak_s ?? span.start_s },
        html("span", { class: "muted" }, clock(history.unixMs(span.start_s))),
        html("span", {}, span.name),
        html("span", { class: "muted" }, span.detail),
      );
      return html("li", {}, button);
    });
  const list = parts.events;
  const focused = [...list.children].findIndex((item) => item.contains(document.activeElement));
  update(list, ...(items.length ? items : [html("li", { class: "muted" }, "None marked.")]));
  list.children[focused]?.firstElementChild?.focus({ preventScroll: true });
}

export function showDownloads(parts, history, { endS }) {
  const isWhole = history.durationS <= LONGEST_EXPORT_S;
  const start = Math.max(0, Math.floor(Math.min(endS, history.durationS)) - LONGEST_EXPORT_S);
  const span = isWhole ? {} : { start, end: start + LONGEST_EXPORT_S };
  const whole = "the whole episode";
  update(parts.extent, isWhole ? whole : `${between(history, start, span.end)}; scroll for others`);
  for (const link of parts.downloads.children) {
    const query = new URLSearchParams({ format: link.dataset.format, ...span });
    link.href = `v1/episodes/${history.episode.id}/export?${query}`;
  }
}
