// One device: what it reads now, and below that one of its episodes.

import { html, stamp, update } from "./dom.js";
import { EpisodeView } from "./episode.js";
import { follow, get, getAll } from "./gateway.js";
import { showReading, statusOf, withoutNews } from "./reading.js";
import { clock, dayAndMinute } from "./words.js";

const DETAILS_MS = 15000; // a device's own report and its list of episodes change seldom

/** Show device `id`, with the episode `chosen` (or that of a recording), or else its newest. */
export function showDevice(main, id, chosen, signal) {
  const parts = stamp(main, "device");
  update(parts.name, id);
  let device = null;
  let newest;
  let details = { status: null, newest: null, at: 0, isLoaded: false };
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
    update(parts.wearer, newest?.label ?? "");
    document.title = `${reading.alerts.length ? "⚠ " : ""}${id} · fetalbeat`;

    const wanted = chosen ? details.isLoaded && chosen : newest?.id;
    if ((wanted || undefined) !== view?.id) {
      view?.close();
      parts.episode.replaceChildren();
      view = wanted ? new EpisodeView(parts.episode, id, wanted, changed) : null;
    }
    parts.none.hidden = Boolean(chosen || newest);
    view?.setReading(reading, view.id === newest?.id);
  }

  async function loadDetails() {
    details = { ...details, newest: newest?.id, at: Date.now() };
    const [devices, episodes] = await Promise.all([
      getAll("devices"),
      getAll(`devices/${id}/episodes`),
    ]);
    if (signal.aborted) return;
    details.status = devices.find((one) => one.id === id)?.status;
    details.isLoaded = true;
    const holder = episodes.findLast((one) => one.recordings.includes(chosen));
    if (holder) choose(holder.id);
    const options = episodes.map((one, index) => {
      const name = [dayAndMinute(Date.parse(one.started)), one.label].filter(Boolean).join(" · ");
      return index ? new Option(name, one.id) : new Option(`${name} (newest)`, "");
    });
    update(parts.episodes, ...options);
    parts.episodes.value = chosen && chosen !== episodes[0]?.id ? chosen : "";
    parts.choice.hidden = !options.length;
    if (device) draw();
  }

  // In place: an arrow key on a closed list changes it, and must not lose the focus.
  function choose(episode) {
    chosen = episode || undefined;
    history.replaceState(null, "", `#/devices/${id}${chosen ? `/episodes/${chosen}` : ""}`);
  }

  function changed() {
    details.at = 0;
    refresh();
  }

  parts.episodes.addEventListener("change", () => {
    choose(parts.episodes.value);
    if (device) draw();
  });

  const refresh = follow(
    {
      ask: (timeoutMs) =>
        Promise.all([
          get(`devices/${id}/fhr`, {}, timeoutMs),
          get(`devices/${id}/episodes`, { limit: 1 }, timeoutMs),
        ]),
      show([reading, episodes]) {
        device = reading && { reading, status: details.status };
        newest = episodes?.items[0];
        parts.known.hidden = !device;
        parts.unknown.hidden = Boolean(device);
        if (!device) return;
        draw();
        if (newest?.id !== details.newest || Date.now() - details.at > DETAILS_MS) {
          loadDetails().catch(() => (details.at = 0));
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

function hint(reading) {
  const [, , advice] = statusOf(reading);
  const isSilent = reading.status === "no_data" && !reading.alerts.includes("shared_id");
  if (!isSilent || reading.wrong_date) return advice;
  const last = Date.parse(reading.time);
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
