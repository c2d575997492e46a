// The set-up and drive pages. They work without this, except for taking the tablet's time.
"use strict";

// Some work takes a minute, during which the page stays as it is.
document.addEventListener("submit", ({ submitter, defaultPrevented }) => {
  if (defaultPrevented || !submitter?.dataset.waiting) return;
  document.getElementById("waiting")?.remove();
  const notice = Object.assign(document.createElement("p"), { id: "waiting", className: "notice" });
  notice.role = "status";
  notice.textContent = submitter.dataset.waiting;
  submitter.closest(".actions").after(notice);
});

// Leaving a step saves nothing, which is said once to whoever has changed something in it.
let unsaved = false;
document.addEventListener("input", () => { unsaved = true; });
document.getElementById("onward")?.addEventListener("click", (event) => {
  if (!unsaved || !event.target.href) return;
  event.preventDefault();
  document.getElementById("unsaved").hidden = false;
  unsaved = false;
});

const tabletTime = document.getElementById("tablet-time");
if (tabletTime) {
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  const zones = document.querySelector("select[name=zone]");
  const known = [...zones.options].some((option) => option.value === timeZone);
  if (known && "fromTablet" in zones.dataset) zones.value = timeZone;
  // Swedish writes a date as the station does.
  tabletTime.textContent = `${new Date().toLocaleString("sv").slice(0, 16)}, ${timeZone}`;
  zones.form.addEventListener("formdata", ({ formData }) => {
    formData.set("tablet", new Date().toISOString());
  });
}
