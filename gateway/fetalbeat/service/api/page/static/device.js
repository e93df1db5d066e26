// One device: what it reads now, and below that one of its recordings.

import { html, stamp, update } from "./dom.js";
import { follow, get, getAll } from "./gateway.js";
import { showReading, withoutNews } from "./reading.js";
import { RecordingView } from "./recording.js";
import { STATUSES, clock, dayAndMinute } from "./words.js";

const DETAILS_MS = 15000; // a device's own report and its list of recordings change seldom

/** Show device `id`, with the recording `chosen`, or else whichever is its newest. */
export function showDevice(main, id, chosen, signal) {
  const parts = stamp(main, "device");
  update(parts.name, id);
  let device = null;
  let details = { status: null, newest: null, at: 0 };
  let view = null;
  signal.addEventListener("abort", () => view?.close());

  function draw() {
    const { reading } = device;
    showReading(parts, device);
    parts.alarm.classList.toggle("quiet", !reading.alerts.length);
    update(parts.hint, hint(reading));
    parts.quality.value = reading.quality;
    update(parts.percent, `${Math.round(100 * reading.quality)}%`);
    update(parts.report, ...reportRows(device.status));
    document.title = `${reading.alerts.length ? "⚠ " : ""}${id} · fetalbeat`;

    const wanted = chosen ?? reading.recording;
    if (wanted && wanted !== view?.id) {
      view?.close();
      view = new RecordingView(parts.recording, id, wanted);
    }
    view?.setReading(reading);
  }

  async function loadDetails(newest) {
    details = { ...details, newest, at: Date.now() };
    const [devices, recordings] = await Promise.all([
      getAll("devices"),
      getAll(`devices/${id}/recordings`),
    ]);
    details.status = devices.find((one) => one.id === id)?.status;
    const options = recordings.map((one) => {
      const started = dayAndMinute(Date.parse(one.started));
      if (one.id === newest) return new Option(`${started} (newest)`, "");
      return new Option(started, one.id);
    });
    update(parts.recordings, ...options);
    parts.recordings.value = chosen && chosen !== newest ? chosen : "";
    parts.choice.hidden = !options.length;
  }

  // In place: an arrow key on a closed list changes it, and must not lose the focus.
  parts.recordings.addEventListener("change", () => {
    chosen = parts.recordings.value || undefined;
    history.replaceState(null, "", `#/devices/${id}${chosen ? `/recordings/${chosen}` : ""}`);
    if (device) draw();
  });

  follow(
    {
      ask: (timeoutMs) => get(`devices/${id}/fhr`, {}, timeoutMs),
      show(reading) {
        device = reading && { reading, status: details.status };
        parts.known.hidden = !device;
        parts.unknown.hidden = Boolean(device);
        if (!device) return;
        draw();
        if (reading.recording !== details.newest || Date.now() - details.at > DETAILS_MS) {
          loadDetails(reading.recording).catch(() => (details.at = 0));
        }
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

function hint({ status, time }) {
  const [, , advice] = STATUSES[status];
  if (status !== "no_data") return advice;
  const last = Date.parse(time);
  const isRecent = Math.abs(Date.now() - last) < 12 * 3600_000;
  return `Nothing since ${isRecent ? clock(last) : dayAndMinute(last)}. ${advice}`;
}

function reportRows(status) {
  const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  return Object.entries(status ?? { status: "none sent" }).flatMap(([name, value]) => [
    html("dt", {}, name),
    html("dd", {}, text(value)),
  ]);
}
