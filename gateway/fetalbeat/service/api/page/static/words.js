// What the page calls things. It describes; it does not diagnose.

/** For each status: its tone, its name, and what to do. The last two are the page's own. */
export const STATUSES = {
  ok: ["good", "Good signal", "The fetal beats stand clear of the noise."],
  acquiring: ["wait", "Acquiring", "Looking for both hearts. Keep still for a few seconds."],
  no_fetal_signal: ["poor", "No fetal signal", "Try the electrodes in another place."],
  noisy: ["poor", "Noisy signal", "Keep still, and check the electrodes and their cables."],
  coincidence: [
    "poor",
    "Hearts not told apart",
    "The beats found may be the mother’s. Check her pulse, and move the electrodes.",
  ],
  lead_off: ["poor", "Lead off", "Check the electrodes: one has lost contact with the skin."],
  delayed: [
    "stale",
    "Delayed",
    "The signal or its analysis is behind. Rates return once it catches up.",
  ],
  no_data: ["stale", "No data", "Check that the device is on, and within reach of its network."],
  lost: ["stale", "Unknown", "This page cannot reach the gateway."],
  contested: ["stale", "Rates withheld", "Switch one of the devices off, and give it another id."],
};

/** For each state of one lead of two: its tone, its name, and what to do. */
export const LEAD_STATES = {
  ok: ["good", "good", ""],
  noisy: ["poor", "noisy", "Press its electrode down, or move it."],
  saturated: ["poor", "overloaded", "Renew its electrode."],
  off: ["poor", "off", "Put its electrode back on."],
};

/** For each alert: its name, and what it means. */
export const ALERTS = {
  not_receiving: ["Not receiving", "The gateway’s broker or database is failing, not the device."],
  low_rate: ["Low rate", "The fetal rate has been below 110 bpm for two minutes or more."],
  high_rate: ["High rate", "The fetal rate has been above 160 bpm for four minutes or more."],
  prolonged_deceleration: [
    "Prolonged deceleration",
    "The fetal rate has been over 15 bpm below its baseline for three minutes or more.",
  ],
  signal_loss: ["Signal loss", "There has been no steady fetal rate for about a minute or more."],
  coincidence: ["Coincidence", "The fetal and the maternal heart cannot be told apart."],
  silent_device: [
    "Silent device",
    "The device has stopped sending. If it has been taken off, end its episode.",
  ],
  second_rhythm: [
    "Second rhythm",
    "Two fetal rhythms are in sight, as with twins. The rate shown may be of either.",
  ],
  shared_id: ["Shared id", "Two devices are sending under this id, so a rate could be either’s."],
};

const SOURCES = new Map([
  ["synthetic", "Synthetic data"],
  ["replay", "Replayed recording"],
  ["test", "Built-in test signal"],
]);

/** What to say of a device that is not measuring anyone. */
export const source = (device) => SOURCES.get(device.status?.front_end);

export const rate = (bpm) => (typeof bpm === "number" ? String(Math.round(bpm)) : "– –");

const format = (options) => new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options });
const MINUTE = { hour: "2-digit", minute: "2-digit" };

// Each takes Unix milliseconds, and gives the browser's local time.
export const clock = format({ ...MINUTE, second: "2-digit" }).format;
export const minute = format(MINUTE).format;
export const dayAndMinute = format({
  ...MINUTE,
  day: "numeric",
  month: "short",
  year: "numeric",
}).format;

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function eventName({ kind, prolonged }) {
  const name = prolonged ? `prolonged ${kind}` : kind;
  return name[0].toUpperCase() + name.slice(1);
}

export const eventMark = ({ kind }) => (kind === "acceleration" ? "▲" : "▼");
export const eventSize = ({ change_bpm: bpm }) => (bpm < 0 ? "−" : "+") + Math.round(Math.abs(bpm));
