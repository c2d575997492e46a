// The station renders every page. This script only keeps them fresh; forms work without it.
"use strict";

const HEARTBEAT_MS = 5000;
const TIMEOUT_MS = 8000;
const CLOCKS_APART_MS = 5 * 60_000;
let used = false;

// A live page fetches itself, and takes over each marked part that has changed. Other pages only
// ask whether they are still signed in, so that a locked station leaves no case on the tablet.
async function refresh() {
  const { live, everyMs, attended } = document.body.dataset;
  try {
    const response = await fetch(live ?? "/heartbeat", {
      headers: { "X-Refresh": used || attended !== undefined ? "used" : "idle" },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    used = false;
    if (response.status === 401) return location.replace("/sign-in");
    if (response.status === 205) return await leave(live);
    if (!response.ok) throw new Error(response.statusText);
    if (live) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (page.body.dataset.page !== document.body.dataset.page) return await leave(live);
      update(page);
    }
    showOffline(false);
  } catch {
    showOffline(true);
  }
  setTimeout(refresh, everyMs ?? HEARTBEAT_MS);
}

// A half-typed note goes to the station with any control, and when the page changes by itself.
const note = document.querySelector("input[name=note]");
const controls = document.querySelector("form[action$='/control']");
controls?.addEventListener("formdata", (event) => {
  if (note) event.formData.set("unsent", note.value);
});

async function leave(address) {
  if (note && controls) {
    const body = new URLSearchParams(new FormData(controls));
    await fetch(controls.getAttribute("action"), { method: "POST", body });
  }
  location.replace(address);
}

function update(page) {
  for (const part of document.querySelectorAll("[data-part]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh || fresh.innerHTML === part.innerHTML) continue;
    const focused = part.contains(document.activeElement);
    part.replaceChildren(...fresh.childNodes);
    if (focused) part.querySelector("button:enabled")?.focus();
  }
}

function showOffline(offline) {
  document.getElementById("offline").hidden = !offline;
  document.body.classList.toggle("stale", offline);
}

// Typing is use, although it sends nothing: the idle lock must not take a half-filled form. So is
// talking with the person over an "attended" page.
for (const kind of ["input", "pointerdown", "keydown"]) {
  document.addEventListener(kind, () => { used = true; });
}

// A second tap must not send a form twice. A download leaves the page in place, hence the timer.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => { form.ariaBusy = null; }, 3000);
});

// A board with no clock battery starts at the time when it was switched off.
const wrongClock = document.getElementById("wrong-clock");
if (wrongClock) {
  wrongClock.hidden = Math.abs(wrongClock.dataset.stationMs - Date.now()) < CLOCKS_APART_MS;
}

// Offer only what goes with the chosen protocol. What is disabled is not sent.
function matchProtocol() {
  const protocol = document.querySelector("[name=protocol]:checked")?.value;
  for (const part of document.querySelectorAll("[data-protocol]")) {
    part.hidden = part.dataset.protocol !== protocol;
    for (const field of part.querySelectorAll("input, textarea")) field.disabled = part.hidden;
  }
  if (document.querySelector("[name=preset]:checked:disabled")) choose("preset", "");
}

function choose(name, value) {
  const choice = document.querySelector(`[name=${name}][value="${value}"]`);
  choice.checked = choice.closest("details").open = true;
}

document.addEventListener("change", ({ target }) => {
  // Whoever repeats a study wants its method too.
  if (target.name === "preset" && target.value) choose("method", "");
  matchProtocol();
});
matchProtocol();

setTimeout(refresh, document.body.dataset.everyMs ?? HEARTBEAT_MS);
