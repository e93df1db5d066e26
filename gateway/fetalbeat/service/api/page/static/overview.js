// Every device at a glance, those with an alert first.

import { stamp, update } from "./dom.js";
import { follow, getAll } from "./gateway.js";
import { followTraces } from "./miniature.js";
import { showReading, withoutNews } from "./reading.js";

export function showOverview(main, signal) {
  const parts = stamp(main, "overview");
  const cards = new Map();
  const addTrace = followTraces(signal);
  let devices = [];

  function cardOf({ id }) {
    if (!cards.has(id)) {
      const card = stamp(document.createElement("div"), "card");
      card.link.href = `#/devices/${id}`;
      update(card.name, id);
      addTrace(id, card);
      cards.set(id, card);
    }
    return cards.get(id);
  }

  function draw() {
    const wanted = parts.filter.value.trim().toLowerCase();
    const alerting = devices.filter(hasAlert);
    // An alert is never filtered out of sight.
    const others = devices.filter((one) => !hasAlert(one) && one.id.toLowerCase().includes(wanted));
    const items = [...alerting, ...others].map((device) => {
      const card = cardOf(device);
      showReading(card, device);
      card.link.classList.toggle("alerting", hasAlert(device));
      return card.link.parentElement;
    });
    arrange(parts.cards, items);
    const count = `${devices.length} ${devices.length === 1 ? "device" : "devices"}`;
    update(parts.count, alerting.length ? `${count}, ${alerting.length} with an alert` : count);
    document.title = `${alerting.length ? "⚠ " : ""}Devices · fetalbeat`;
  }

  parts.filter.addEventListener("input", draw);
  follow(
    {
      ask: (timeoutMs) => getAll("devices", timeoutMs),
      show(answer) {
        devices = answer;
        parts.empty.hidden = devices.length > 0;
        draw();
      },
      withdraw() {
        devices = devices.map(withoutNews);
        draw();
      },
    },
    signal,
  );
}

const hasAlert = (device) => device.reading.alerts.length > 0;

/** Give a list these items, without taking the keyboard's place from it. */
function arrange(list, items) {
  const inPlace = (item, index) => item === list.children[index];
  if (items.length === list.children.length && items.every(inPlace)) return;
  const focused = document.activeElement;
  list.replaceChildren(...items);
  focused.focus({ preventScroll: true });
}
