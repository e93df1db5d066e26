// Chooses the view that the address names: #/ or #/devices/ID or #/devices/ID/episodes/ID.
// A recording's address leads to its episode.

import { showDevice } from "./device.js";
import { showOverview } from "./overview.js";

const DEVICE =
  /^#\/devices\/([A-Za-z0-9][\w.-]{0,63})(?:\/(?:episodes|recordings)\/([A-Za-z0-9][\w.-]*))?\/?$/;

const main = document.querySelector("main");
let leave = new AbortController();

function route() {
  leave.abort();
  leave = new AbortController();
  const [, device, episode] = DEVICE.exec(location.hash) ?? [];
  if (device) showDevice(main, device, episode, leave.signal);
  else showOverview(main, leave.signal);
}

addEventListener("hashchange", () => {
  route();
  main.querySelector("h1").focus(); // as a page load would, for the keyboard and a screen reader
});
route();
