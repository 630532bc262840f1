// What a book is made from: a previous mark, files with the answers about each, and the pools to leave out.
// The service joins them with the typed fields, and says what came from where. The page holds no book of its own.

import { joinBook } from "../api.js";

/**
 * A list is never changed in place, so that a draft can keep it for undoing.
 * `previous` is {title, request}, and a file is {id, name, size, base64, options}.
 */
export const EMPTY_LIST = { previous: null, files: [], without: [], unreadIds: [], marked: null };

let list = EMPTY_LIST;
/** The latest question for the service, and the last one that it answered, with its `answer` or its `error`. */
let [wanted, answered] = [null, null];
let [isAsking, asking] = [false, null];
let onAnswer;

export const currentList = () => list;
export const changeList = (changes) => (list = { ...list, ...changes });
export const whenAnswered = (act) => (onAnswer = act);

/** An answer about another book must not be shown meanwhile. */
export function replaceList(next) {
  if (next.previous !== list.previous || !next.files.some((file) => list.files.includes(file))) answered = null;
  list = next;
}

const isSame = (one, other) =>
  Boolean(other) && ["previous", "files", "without", "fields"].every((key) => one[key] === other[key]);

export const isJoined = () => Boolean(wanted) && isSame(wanted, answered);
export const lastAnswer = () => answered?.answer;
export const lastError = () => answered?.error;

/** A browser's storage may be too small to keep a file's bytes through a reload. */
export const isLost = (file) => file.base64 == null;
const sentFiles = ({ files }) => files.filter((file) => !isLost(file));

/** How the service last read a file, if it has. */
export const reportOn = ({ id }) => answered?.answer?.files[sentFiles(answered).findIndex((file) => file.id === id)];

/** Resolves once the service has answered for the list as it stands. One question is under way at a time. */
export function join(fields, { retry = false } = {}) {
  wanted = { ...list, fields: JSON.stringify(fields) };
  if (retry && answered?.error) answered = null;
  if (!isAsking) asking = askUntilJoined();
  return asking;
}

async function askUntilJoined() {
  isAsking = true;
  try {
    while (!isJoined()) {
      const question = wanted;
      const outcome = await ask(question);
      if (!isSame(question, wanted)) continue;
      answered = { ...question, ...outcome };
      onAnswer();
    }
  } finally {
    isAsking = false;
  }
}

async function ask(question) {
  const { previous, without, fields } = question;
  const files = sentFiles(question).map(({ name, base64, options }) => ({ name, base64, options }));
  try {
    return { answer: await joinBook({ previous: previous?.request, files, without, fields: JSON.parse(fields) }) };
  } catch (error) {
    return { error };
  }
}
