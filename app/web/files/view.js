// A slot on the page: what it holds, how the file was read, and what the reader asks.

import { bullets, button, disclosure, element, fill, question, table } from "../dom.js";
import { get } from "../pointer.js";
import { answersTo, optionFields, withTitles } from "./options.js";
import { PARTS } from "./parts.js";

/** Notes that only say which column was taken. The others, such as a row left out, are shown unasked. */
const ROUTINE = /^(?!.*judging)([\w ]+: columns? |Columns not used|More spreads|Read with )/;
/** A book reads every sheet and currency in turn, and counts their rows. */
const ROUTINE_IN_A_BOOK = /^(Read the sheet |Took \w+, and left out the other currencies|One \w+ is worth |[\d,]+ )/;

const isRoutine = (part, note) => ROUTINE.test(note) || (part === "pools" && ROUTINE_IN_A_BOOK.test(note));

/** Returns a function that shows the slot's state, given the valuation date. */
export function slotView(part, actions) {
  const { title, pointer, hint, summary } = PARTS[part];
  const root = document.querySelector(`[data-part="${part}"]`);
  const [heading, report, more] = [element("div"), element("div", { role: "status" }), element("div")];
  const picker = element("input", { type: "file", hidden: "", multiple: part === "pools" ? "" : null, change: pick });
  const choose = button("Choose", () => picker.click(), { "aria-label": `Choose the ${title.toLowerCase()} file` });
  /** The control that was used is about to go, so the focus needs another place. */
  const leaving =
    (action) =>
    (...values) => {
      choose.focus();
      action(...values);
    };
  const remove = button("×", leaving(actions.discard), {
    class: "quiet",
    "aria-label": `Remove the ${title.toLowerCase()}`,
  });
  const options = optionFields(part, actions.setOption);
  Object.assign(root.dataset, { pointer, title });
  const line = element("div", { class: "line" }, heading, choose, remove, picker);
  fill(root, line, report, more, options.node);

  function pick() {
    if (picker.files.length) actions.choose([...picker.files]);
    picker.value = ""; // so that the same file, once mended, can be chosen again
  }

  function refusal({ file, faults }, hasEarlier) {
    const details = faults.map(({ detail }) => withTitles(detail));
    const again = faults[0].mayPass ? [button("Try again", leaving(actions.retry))] : [];
    const answers = file.base64 == null ? [] : [...answersTo(faults, leaving(actions.setOption)), ...again];
    const discard = button(
      hasEarlier ? `Keep the earlier ${title.toLowerCase()}` : "Discard it",
      leaving(actions.discard),
      { class: "quiet" },
    );
    const words = [
      element("strong", {}, `${file.members ? "The book" : file.name} is not loaded${answers.length ? " yet" : ""}.`),
      bullets(details),
    ];
    return question(words, [answers, discard], answers.length ? "warn" : "bad");
  }

  function remarks({ date, notes = [] }, valuationDate) {
    const isOfAnotherDay = date && valuationDate && date !== valuationDate;
    const setDate = () => leaving(actions.setDate)(date);
    return [
      isOfAnotherDay && question(`The file is of ${date}, not ${valuationDate}.`, button(`Value on ${date}`, setDate)),
      bullets(notes.filter((note) => !isRoutine(part, note)).map(withTitles), "notes"),
    ];
  }

  let shown = {};
  return (slot, valuationDate) => {
    if (slot === shown.slot && valuationDate === shown.valuationDate) return;
    const { loaded, pending } = slot;
    const data = get(loaded?.found, pointer);
    const isReading = pending && !pending.faults;
    root.className = `slot ${loaded ? "loaded" : ""}`;
    remove.hidden = !loaded || Boolean(pending);
    fill(
      heading,
      element("h3", {}, title, element("bdi", {}, isReading ? pending.file.name : loaded?.title)),
      element("span", {}, isReading ? "Reading…" : loaded ? summary(data) : hint),
    );
    if (!isReading) fill(report, pending ? refusal(pending, loaded) : loaded && remarks(loaded.found, valuationDate));
    if (loaded !== shown.slot?.loaded) fill(more, loaded && disclosure("Contents", () => contents(part, loaded.found)));
    options.show(pending?.file ?? loaded?.file, loaded?.found.columns);
    shown = { slot, valuationDate };
  };
}

function contents(part, found) {
  const { title, pointer, headings, rows } = PARTS[part];
  const routine = (found.notes ?? []).filter((note) => isRoutine(part, note));
  return element(
    "div",
    {},
    bullets(routine, "notes"),
    table(
      title,
      headings.map((heading) => ({ heading })),
      rows(get(found, pointer)),
    ),
  );
}
