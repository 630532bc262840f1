// Sends the form, unless it would then use other inputs than those that the user means.

import { allArrived } from "../book/drop.js";
import { join } from "../book/list.js";
import { byId, tell } from "../dom.js";
import { listed } from "../figures.js";
import { asksAboutOldQuotes } from "./cautions.js";
import { amend, currentTask, taskOf } from "./drafts.js";
import { clearFaults, fieldAt, showFaults } from "./faults.js";
import { noteMark, showFirstQuestion } from "./files.js";
import { form } from "./form.js";
import { bookProblems, fieldsToJoin, hasUnreadFile, isAsItCame, readRequest } from "./request.js";

/** Calls `run(kind, request)`. Presses while it is at work are ignored. */
export async function runOnce(run, kind) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  try {
    await allArrived();
    if (!isAsItCame()) await join(fieldsToJoin(), { retry: true });
    if (taskOf(kind) !== currentTask()) return; // the files turned out to be a book's
    const { request, faults } = readRequest(kind);
    const ofTheBook = bookFaults(kind).filter(({ pointer }) => !faults.some((fault) => fault.pointer === pointer));
    if (faults.length || ofTheBook.length) {
      showFaults([...faults, ...ofTheBook]);
      return ofTheBook[0]?.pointer === "/files" && showFirstQuestion();
    }
    clearFaults();
    await run(kind, request);
    if (taskOf(kind) !== currentTask()) return;
    if (kind === "mark") noteMark(request);
    amend(false);
  } catch (error) {
    if (error.errors?.length) showFaults(error.errors);
    else tell(byId("editor-fault"), error.message);
  } finally {
    form.ariaBusy = "false";
  }
}

function bookFaults(kind) {
  if (kind === "mark" && isAsItCame()) return [];
  const { needs, others } = bookProblems();
  const atFields = others.filter(({ pointer }) => fieldAt(pointer));
  const isAsked = hasUnreadFile() || asksAboutOldQuotes() || atFields.length < others.length;
  return [
    isAsked && { pointer: "/files", detail: "Answer what is asked here, or take the file out." },
    !isAsked && needs.length > 0 && { pointer: "/files", detail: `Give ${listed(needs)}.` },
    ...atFields,
  ].filter(Boolean);
}
