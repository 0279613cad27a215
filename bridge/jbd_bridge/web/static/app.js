// Keeps the page in step with the bridge, and carries out what the visitor asks.

import { get, post } from "./api.js";
import { detail } from "./detail.js";
import { patchChildren } from "./dom.js";
import { overview } from "./overview.js";
import { duration } from "./words.js";

const [REFRESH, HISTORY_REFRESH, STALE_AFTER] = [1000, 5000, 5000];
const CUTS = {
  charge: "The battery takes no charge until you switch it on again.",
  discharge: "This cuts the power to everything on the battery, perhaps to this bridge too. Then it cannot be switched on again from here.",
};
const FOR_A_BANK = {
  off: "Its packs are switched one after another, so the last one carries the whole current for a moment.",
  on: "This joins its packs, also any that you switched off by itself. The first one carries the whole current for a moment.",
};

const byId = (id) => document.getElementById(id);
let devices = null;
let heardAt = Date.now();
let page = {}; // what is known of the pack on show

function shown() {
  return devices?.length === 1 ? devices[0] : devices?.find((device) => location.hash === `#/${device.id}`);
}

function draw() {
  const silence = Date.now() - heardAt;
  const isStale = silence > STALE_AFTER && (devices !== null || !byId("login").open);
  document.body.classList.toggle("stale", isStale);
  byId("connection").className = `chip ${isStale ? "bad" : devices ? "good" : ""}`;
  byId("connection").textContent = isStale ? `Stale for ${duration(silence / 1000)}` : devices ? "Live" : "Connecting";
  if (byId("stale").hidden === isStale) {
    byId("stale").hidden = !isStale;
    byId("stale").textContent = `No contact with the bridge since ${new Date(heardAt).toLocaleTimeString()}. The values below are old.`;
  }
  if (!devices) return;
  const pack = shown();
  if (page.id !== pack?.id) page = { id: pack?.id };
  document.title = pack ? `${pack.name} · jbd-bms` : "jbd-bms";
  patchChildren(byId("view"), (pack ? detail(pack, devices, page) : overview(devices)).flat(Infinity).filter(Boolean));
}

async function refresh() {
  try {
    const answer = await get("packs");
    [devices, heardAt] = [answer.packs, Date.now()];
    byId("bridge").textContent = answer.bridge_id;
    draw();
    await refreshPage(shown(), page);
  } catch (error) {
    console.warn(error); // the age of the last answer tells the visitor
  }
  draw();
}

async function refreshPage(pack, known) {
  if (!pack) return;
  if (!(Date.now() - known.historyAt < HISTORY_REFRESH)) {
    known.history = await get(`packs/${pack.id}/history`);
    known.historyAt = Date.now();
  }
  if (known.tripTime !== pack.last_trip_time) {
    known.trips = (await get(`packs/${pack.id}`)).trips;
    known.tripTime = pack.last_trip_time;
  }
}

function confirmSwitch(pack, key, to) {
  const dialog = byId("confirm");
  byId("confirm-title").textContent = `Switch ${to} ${key} on ${pack.name}?`;
  byId("confirm-text").textContent = [to === "off" && CUTS[key], pack.kind === "bank" && FOR_A_BANK[to]].filter(Boolean).join(" ");
  byId("confirm-yes").textContent = `Switch ${to}`;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

async function toggle(pack, key, value) {
  const known = page;
  const asksFirst = key in CUTS && (!value || pack.kind === "bank");
  if (known.pending || (asksFirst && !(await confirmSwitch(pack, key, value ? "on" : "off")))) return;
  Object.assign(known, { pending: key, failure: null });
  draw();
  known.failure = await post(`packs/${pack.id}/commands/${key}`, { value });
  known.pending = null;
  await refresh();
}

async function changeAcceptance(pack, key, value) {
  const known = page;
  known.acceptFailure = await post(`packs/${pack.id}/commands/${key}`, { value });
  await refresh();
}

byId("view").addEventListener("click", ({ target }) => {
  const { command, fault, accept, forget } = target.dataset;
  if (command) toggle(shown(), command, target.dataset.to === "on");
  if (accept) changeAcceptance(shown(), "accept_cell", Number(accept));
  if (forget != null) changeAcceptance(shown(), "forget_accepted_cells", true);
  if (fault) post(`packs/${shown().id}/faults/${fault}`);
});

addEventListener("hashchange", () => {
  draw();
  scrollTo(0, 0);
  byId("view").focus({ preventScroll: true });
  refresh();
});

setInterval(() => Date.now() - heardAt > STALE_AFTER && draw(), REFRESH);
for (;;) {
  if (!document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH));
}
