// What a person may do to an episode: label it, end it and erase it.

import { update } from "./dom.js";
import { mayChange, send } from "./gateway.js";
import { dayAndMinute, duration } from "./words.js";

const QUESTIONS = {
  end: [
    "End this episode?",
    "Its alerts are cleared. Whatever the device sends next begins a new one.",
    "End it",
  ],
  erase: [
    "Erase this episode?",
    "Its label, signal and results are deleted for good. This cannot be undone.",
    "Erase it",
  ],
};

/** Wire up the controls of episode `id`. The function returned takes what is known of it. */
export function episodeControls(parts, id, onChange) {
  const path = `episodes/${id}`;
  let shown = null;

  // Not the browser's own confirm(), which would freeze the rates behind it.
  async function agrees(name) {
    const [question, consequence, yes] = QUESTIONS[name];
    const started = dayAndMinute(Date.parse(shown.started));
    update(parts.question, question);
    update(parts.subject, [shown.device, shown.label, started].filter(Boolean).join(" · "));
    update(parts.consequence, consequence);
    update(parts.yes, yes);
    parts.yes.classList.toggle("danger", name === "erase");
    parts.dialog.returnValue = "";
    parts.dialog.showModal();
    await new Promise((closed) => parts.dialog.addEventListener("close", closed, { once: true }));
    return parts.dialog.returnValue === "yes";
  }

  async function change(done, ...request) {
    update(parts.outcome, "");
    try {
      await send(...request);
      update(parts.outcome, done);
    } catch (error) {
      update(parts.outcome, `⚠ ${error.message}`);
    }
    onChange();
  }

  parts.labelling.addEventListener("submit", (event) => {
    event.preventDefault();
    change("Label saved.", "PATCH", path, { label: parts.label.value.trim() });
  });
  parts.end.addEventListener("click", async () => {
    if (await agrees("end")) change("Ended.", "POST", `${path}/end`);
  });
  parts.erase.addEventListener("click", async () => {
    if (await agrees("erase")) change("Erased.", "DELETE", path);
  });

  return (episode) => {
    // Another person's label is taken over, unless this one has begun to type.
    if (parts.label.value.trim() === (shown?.label ?? "")) {
      if (episode.label !== shown?.label) parts.label.value = episode.label ?? "";
    }
    shown = episode;
    const reboots = new Set(episode.recordings).size - 1;
    const across = reboots ? `, across ${reboots} ${reboots === 1 ? "reboot" : "reboots"}` : "";
    update(parts.length, duration(episode.duration_s) + across);
    parts.controls.disabled = !mayChange();
    parts.readOnly.hidden = mayChange();
    parts.end.disabled = episode.finished;
  };
}
