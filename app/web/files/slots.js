// A slot for each part holds what is `loaded` (or was `removed`), and a `pending` file that is being read or refused.
// A file is plain data, so that a draft can keep it: its name, its bytes, the reader's options, and its drop.

import { parseFile } from "../api.js";
import { get, set } from "../pointer.js";
import { bookCall, inItsPart, together } from "./book.js";
import { PARTS } from "./parts.js";
import { slotView } from "./view.js";

/** A byte over the service's limit is enough for it to refuse a file. */
const MOST_BYTES_SENT = 8_000_001;

let slots = {};
let views, editor;
const readings = new Set();

export const held = (part) => get(slots[part]?.loaded?.found, PARTS[part].pointer);
export const foundIn = (part) => slots[part]?.loaded?.found;
export const isPending = (part) => Boolean(slots[part]?.pending);
export const isRefused = (part) => Boolean(slots[part]?.pending?.faults);
export const fileIn = (part) => slots[part]?.pending?.file ?? slots[part]?.loaded?.file;

/** When the part's file was given. Files that came together have the same number. */
export const dropOf = (part) => fileIn(part)?.drop ?? 0;

/** `hooks` are the editor's: valuationDate(), setDate(date), arrived(part), taken(part, …) and changed(). */
export function startSlots(hooks) {
  editor = hooks;
  const actionsOf = (part) => ({
    choose: (chosen) =>
      awaitBeforeRunning(dropped(chosen).then((files) => load(part, part === "pools" ? together(files) : files[0]))),
    setOption(name, value) {
      const file = fileIn(part);
      load(part, { ...file, options: { ...file.options, [name]: value } });
    },
    retry: () => load(part, fileIn(part)),
    discard() {
      const { loaded, pending } = slots[part];
      update(part, pending ? { ...slots[part], pending: null } : { removed: loaded });
      editor.changed();
    },
    setDate: editor.setDate,
  });
  views = Object.fromEntries(Object.keys(PARTS).map((part) => [part, slotView(part, actionsOf(part))]));
}

function update(part, slot) {
  slots = { ...slots, [part]: slot };
  views[part](slot, editor.valuationDate());
}

/** Fills a slot from a request, with no file behind it. */
export function hold(part, data, source) {
  const isEmpty = !data || data.length === 0;
  update(part, isEmpty ? {} : { loaded: { title: source, found: set({}, PARTS[part].pointer, data) } });
}

export const saveSlots = () => slots;

export function restoreSlots(saved) {
  for (const part of Object.keys(PARTS)) {
    const { pending } = saved[part] ?? {};
    update(part, { ...saved[part], pending: pending?.faults && pending });
    if (pending && !pending.faults && pending.file.base64 != null) read(part, pending.file);
  }
}

export function dropped(chosen) {
  const drop = Date.now();
  const asFile = (each) =>
    new Promise((resolve) => {
      const reader = new FileReader();
      // What cannot be opened, such as a folder, goes on as an empty file, and is refused as one.
      reader.onloadend = () =>
        resolve({ name: each.name, base64: reader.result?.split(",")[1] ?? "", options: {}, drop });
      reader.readAsDataURL(each.slice(0, MOST_BYTES_SENT));
    });
  return Promise.all([...chosen].map(asFile));
}

/** What one reader makes of a file on a date: `found`, or `faults`. */
export async function attempt({ route, defaults }, file, date) {
  const chosen = Object.entries(file.options).filter(([, value]) => value);
  const options = { ...defaults, ...(date && { valuation_date: date }), ...Object.fromEntries(chosen) };
  try {
    if (!file.members) return { date, found: await parseFile(route, options, bytesOf(file)) };
    const { request, notes } = await parseFile(route, ...bookCall(file, options));
    return { date, found: { pools: [], ...request, date: request.valuation_date, notes } };
  } catch (error) {
    const faults = error.errors?.length ? error.errors : [{ detail: error.message, mayPass: error.status !== 413 }];
    return { date, faults: file.members ? faults.map(inItsPart) : faults };
  }
}

const bytesOf = ({ base64 }) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

/** What a slot holds, as the other files have it understood. */
export function amend(part, data) {
  const { loaded } = slots[part];
  update(part, { loaded: { ...loaded, found: set(structuredClone(loaded.found), PARTS[part].pointer, data) } });
}

/** `outcome` is that of an attempt which has already been made. */
export function load(part, file, outcome = null) {
  editor.arrived(part);
  read(part, file, outcome);
  editor.changed();
}

function read(part, file, outcome = null) {
  const pending = { file };
  const earlier = slots[part].loaded ?? slots[part].removed;
  update(part, { ...slots[part], pending });

  const finish = ({ date, found, faults }) => {
    if (slots[part].pending !== pending) return;
    if (faults) update(part, { ...slots[part], pending: { file, date, faults } });
    else update(part, { loaded: { title: file.name, file, date, found } });
    if (found) editor.taken(part, found, earlier?.found, earlier?.file?.drop !== file.drop);
    readForDate();
    editor.changed();
  };
  awaitBeforeRunning(Promise.resolve(outcome ?? attempt(PARTS[part], file, editor.valuationDate())).then(finish));
}

/** The valuation date settles a file of several days, so files are read again when it has changed. */
export function readForDate() {
  for (const [part, slot] of Object.entries(slots)) {
    const { file, date, found, faults } = slot.pending ?? slot.loaded ?? {};
    if (file?.base64 != null && (found || faults) && date !== editor.valuationDate()) read(part, file);
    else update(part, slot);
  }
}

/** A job that is asked for while files are on their way waits for them. */
export function awaitBeforeRunning(work) {
  const reading = work.finally(() => readings.delete(reading));
  readings.add(reading);
}

export async function allRead() {
  while (readings.size) await Promise.all(readings);
}
