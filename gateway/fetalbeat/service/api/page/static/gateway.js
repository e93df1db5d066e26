// Asking the gateway, again and again, and saying plainly when it does not answer.

import { html, update } from "./dom.js";
import { clock } from "./words.js";

const PERIOD_MS = 1000;
const PATIENCE_MS = 5000; // what is older than this is not shown as current
const TIMEOUT_MS = 15000;

/** For every request. Without the key that the sign-in form made, the cookie only reads. */
function keyHeader() {
  try {
    return { "Fetalbeat-Page-Key": localStorage.pageKey ?? "" };
  } catch {
    return {}; // the browser allows no storage
  }
}

/** GET a route's JSON; null if there is no such thing. */
export async function get(path, parameters = {}, timeoutMs = TIMEOUT_MS) {
  const url = `v1/${path}?${new URLSearchParams(parameters)}`;
  const response = await fetch(url, { headers: keyHeader(), signal: AbortSignal.timeout(timeoutMs) });
  if (response.status === 401) location.reload(); // the gateway answers with its sign-in form
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(`${url} gave ${response.status}`);
  return response.json();
}

/** Ask for a change. If it is not made, the error says why, in words for the page. */
export async function send(method, path, body) {
  const response = await fetch(`v1/${path}`, {
    method,
    headers: { ...keyHeader(), ...(body && { "Content-Type": "application/json" }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => null);
  if (!response) throw new Error("The gateway did not answer, so this may not have been done.");
  if (response.ok) return;
  const { detail = `error ${response.status}` } = await response.json().catch(() => ({}));
  throw new Error(`Not done: ${detail}.`);
}

let rights = null;

export const mayChange = () => !rights?.read_only;

/** Say in the header what the token may not do, lest a part of a ward pass for all of it. */
async function learnRights() {
  rights = await get("token").catch(() => null);
  const limits = [rights?.read_only && "read-only", rights?.devices && "some devices only"];
  const text = limits.filter(Boolean).join(", ");
  update(document.getElementById("rights"), text && `Token ${rights.name}: ${text}`);
}

/** Every item of a list, page after page. */
export async function getAll(path, timeoutMs) {
  const items = [];
  for (let cursor = {}; cursor;) {
    const page = await get(path, { limit: 1000, ...cursor }, timeoutMs);
    items.push(...(page?.items ?? []));
    cursor = page?.next && { cursor: page.next };
  }
  return items;
}

/** Run `task` each second until `signal` aborts. The function returned runs it sooner. */
export function repeat(task, signal) {
  let wake = () => {};
  let isWanted = false;
  (async () => {
    while (!signal.aborted) {
      isWanted = false;
      await task();
      if (isWanted) continue;
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, PERIOD_MS);
      });
    }
  })();
  return () => {
    isWanted = true;
    wake();
  };
}

/**
 * Keep a view current: `show` gets each answer of `ask`. If none comes, `withdraw` must take down
 * whatever could pass for current. The function returned asks sooner.
 */
export function follow({ ask, show, withdraw }, signal) {
  let heard = Date.now();

  function lose() {
    showConnection(heard);
    withdraw();
  }

  const refresh = repeat(async () => {
    const asked = Date.now();
    let answer;
    try {
      answer = await ask(PATIENCE_MS);
    } catch {
      if (!signal.aborted) lose();
      return;
    }
    if (signal.aborted || Date.now() - asked > 2 * PATIENCE_MS) return; // it crossed a sleep
    heard = Date.now();
    showConnection(null);
    show(answer);
    if (!rights) learnRights();
  }, signal);

  // Timers stop in a hidden tab or a sleeping phone, so age is checked by the clock.
  const checkAge = () => Date.now() - heard > PATIENCE_MS && !document.hidden && lose();
  const timer = setInterval(checkAge, PERIOD_MS / 2);
  signal.addEventListener("abort", () => clearInterval(timer));
  const wakeUp = () => {
    checkAge();
    refresh();
  };
  document.addEventListener("visibilitychange", wakeUp, { signal });
  return refresh;
}

function showConnection(lostSince) {
  const isLost = lostSince !== null;
  document.body.classList.toggle("lost", isLost);
  update(document.getElementById("connection"), isLost ? "✕ Not connected" : "● Connected");
  const warning = html(
    "p",
    {},
    html("strong", {}, "Connection lost. "),
    `Nothing here is current: the gateway last answered at ${clock(lostSince)}. Trying again.`,
  );
  update(document.getElementById("lost"), ...(isLost ? [warning] : []));
}
