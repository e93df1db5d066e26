// One device: what it reads now, and below that one of its recordings.

import { html, stamp, update } from "./dom.js";
import { follow, get, getAll } from "./gateway.js";
import { showReading, withoutNews } from "./reading.js";
import { RecordingView } from "./recording.js";
import { STATUSES, clock, dayAndMinute } from "./words.js";

/** Show device `id`, with the recording `chosen`, or else whichever is its newest. */
export function showDevice(main, id, chosen, signal) {
  const parts = stamp(main, "device");
  update(parts.name, id);
  let device = null;
  let listedFor; // the newest recording when the list was last fetched
  let view = null;
  signal.addEventListener("abort", () => view?.close());

  function draw() {
    const { reading } = device;
    showReading(parts, device);
    parts.alarm.classList.toggle("quiet", !reading.alerts.length);
    update(parts.hint, hint(device));
    parts.quality.value = reading.quality;
    update(parts.percent, `${Math.round(100 * reading.quality)}%`);
    update(parts.report, ...reportRows(device.status));
    document.title = `${reading.alerts.length ? "⚠ " : ""}${id} · fetalbeat`;

    const wanted = chosen ?? device.recording;
    if (wanted && wanted !== view?.id) {
      view?.close();
      view = new RecordingView(parts.recording, id, wanted);
    }
    view?.setReading(reading);
  }

  async function listRecordings() {
    const newest = (listedFor = device.recording);
    try {
      const recordings = await getAll(`devices/${id}/recordings`);
      const options = recordings.map((one) => {
        const started = dayAndMinute(Date.parse(one.started));
        if (one.id === newest) return new Option(`${started} (newest)`, "", false, !chosen);
        return new Option(started, one.id, false, one.id === chosen);
      });
      parts.recordings.replaceChildren(...options);
      parts.choice.hidden = !options.length;
    } catch {
      listedFor = undefined; // so it is tried again
    }
  }

  // In place: an arrow key on a closed list changes it, and must not lose the focus.
  parts.recordings.addEventListener("change", () => {
    chosen = parts.recordings.value || undefined;
    history.replaceState(null, "", `#/devices/${id}${chosen ? `/recordings/${chosen}` : ""}`);
    if (device) draw();
  });

  follow(
    {
      ask: (timeoutMs) => get(`devices/${id}`, {}, timeoutMs),
      show(answer) {
        device = answer;
        parts.known.hidden = !device;
        parts.unknown.hidden = Boolean(device);
        if (!device) return;
        draw();
        if (device.recording !== listedFor) listRecordings();
      },
      withdraw() {
        if (!device) return;
        device = withoutNews(device);
        draw();
      },
    },
    signal,
  );
}

function hint({ reading, last_seen: lastSeen }) {
  const [, , advice] = STATUSES[reading.status];
  if (reading.status !== "no_data" || !lastSeen) return advice;
  const seen = Date.parse(lastSeen);
  const isRecent = Date.now() - seen < 12 * 3600_000;
  return `Last heard at ${isRecent ? clock(seen) : dayAndMinute(seen)}. ${advice}`;
}

function reportRows(status) {
  const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  return Object.entries(status ?? { status: "none sent" }).flatMap(([name, value]) => [
    html("dt", {}, name),
    html("dd", {}, text(value)),
  ]);
}
