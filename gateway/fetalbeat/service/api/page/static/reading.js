// A device's latest reading, as both views show it.

import { html, update } from "./dom.js";
import { ALERTS, LEAD_STATES, STATUSES, rate, source } from "./words.js";

// A tone has a shape as well as a colour.
const MARKS = { good: "✓", wait: "…", poor: "!", stale: "✕" };

/** The device as it must be shown when the gateway cannot be reached: its alerts, and no rate. */
export function withoutNews(device) {
  const unknown = { status: "lost", fhr_bpm: null, mhr_bpm: null, quality: 0, leads: [] };
  return { ...device, reading: { ...device.reading, ...unknown } };
}

/** A reading's tone, its name, and what to do. */
export function statusOf({ status, alerts }) {
  return STATUSES[status === "no_data" && alerts.includes("shared_id") ? "contested" : status];
}

/** Fill the parts `fhr`, `mhr`, `status`, `leads`, `alerts`, `source` and `date`. */
export function showReading(parts, device) {
  const { reading } = device;
  const [tone, name] = statusOf(reading);
  update(parts.fhr, rate(reading.fhr_bpm));
  update(parts.mhr, rate(reading.mhr_bpm));
  parts.status.dataset.tone = tone;
  update(parts.status, mark(tone), name);
  // A lead's state is as old as the reading that it came with.
  update(parts.leads, ...(tone === "stale" ? [] : reading.leads.map(leadItem)));
  update(parts.alerts, ...reading.alerts.map(alertItem));
  parts.date.hidden = !reading.wrong_date;
  parts.source.hidden = !source(device);
  update(parts.source, source(device) ?? "");
}

const mark = (tone) => html("i", { "aria-hidden": true }, MARKS[tone]);

function leadItem(state, index) {
  const [tone, name, advice] = LEAD_STATES[state];
  return html(
    "li",
    { class: "status", "data-tone": tone },
    mark(tone),
    html("span", {}, `Lead ${index + 1} ${name}`),
    html("span", { class: "advice" }, advice),
  );
}

function alertItem(alert) {
  const [name, meaning] = ALERTS[alert];
  return html("li", {}, html("strong", {}, `⚠ ${name}`), " ", html("span", {}, meaning));
}
