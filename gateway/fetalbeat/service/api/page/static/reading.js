// A device's latest reading, as both views show it.

import { html, update } from "./dom.js";
import { ALERTS, STATUSES, rate, source } from "./words.js";

// A tone has a shape as well as a colour.
const MARKS = { good: "✓", wait: "…", poor: "!", stale: "✕" };

/** The device as it must be shown when the gateway cannot be reached: its alerts, and no rate. */
export function withoutNews(device) {
  const unknown = { status: "lost", fhr_bpm: null, mhr_bpm: null, quality: 0 };
  return { ...device, reading: { ...device.reading, ...unknown } };
}

/** Fill the parts `fhr`, `mhr`, `status`, `alerts` and `source`. */
export function showReading(parts, device) {
  const { reading } = device;
  const [tone, name] = STATUSES[reading.status];
  update(parts.fhr, rate(reading.fhr_bpm));
  update(parts.mhr, rate(reading.mhr_bpm));
  parts.status.dataset.tone = tone;
  update(parts.status, html("i", { "aria-hidden": true }, MARKS[tone]), name);
  update(parts.alerts, ...reading.alerts.map(alertItem));
  parts.source.hidden = !source(device);
  update(parts.source, source(device) ?? "");
}

function alertItem(alert) {
  const [name, meaning] = ALERTS[alert];
  return html("li", {}, html("strong", {}, `⚠ ${name}`), " ", html("span", {}, meaning));
}
