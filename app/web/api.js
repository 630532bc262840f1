// Calls to the service. Paths are relative, so the page also works under a proxy's prefix.

import { askForKey, currentKey, noteVerdict } from "./key.js";

export const routeOf = (kind) => `v1/${kind}s`;
const AS_JSON = { "Content-Type": "application/json" };
const SUBMIT_ATTEMPTS = 4;
const DOUBLE_CLICK_MILLISECONDS = 700;

class ApiError extends Error {
  constructor(status, detail, errors = []) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }

  get isPassing() {
    return [0, 502, 503, 504].includes(this.status);
  }
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function call(path, { headers, isFile = false, ...options } = {}) {
  for (;;) {
    const key = currentKey();
    let reply, body;
    try {
      reply = await fetch(path, {
        ...options,
        headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) },
      });
      body = await (isFile && reply.ok ? reply.blob() : reply.json());
    } catch {
      throw new ApiError(reply?.ok === false ? reply.status : 0, "The service does not answer.");
    }
    if (path.startsWith("v1/") && (reply.ok || reply.status === 401)) noteVerdict(key, reply.ok);
    if (reply.ok) return body;
    if (reply.status === 404 && key) body.detail += " A job can only be opened with the API key that made it.";
    if (reply.status !== 401) throw new ApiError(reply.status, body.detail, body.errors);
    const reason = key ? "The service does not know that key." : "This service needs an API key.";
    if (key === currentKey() && !(await askForKey(reason)))
      throw new ApiError(401, `${reason} Press Key to enter one.`);
  }
}

let latest = { until: 0 };

/** The same request twice in quick succession is a double click, and both presses get the one job. */
export function submit(kind, request) {
  const body = JSON.stringify(request);
  if (latest.kind === kind && latest.body === body && performance.now() < latest.until) return latest.job;
  const mine = (latest = { kind, body, until: Infinity, job: post(kind, body) });
  mine.job.then(
    () => (mine.until = performance.now() + DOUBLE_CLICK_MILLISECONDS),
    () => (mine.until = 0),
  );
  return mine.job;
}

/** Every attempt carries the same idempotency key, so a lost reply cannot start a second job. */
async function post(kind, body) {
  const once = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const headers = { ...AS_JSON, "Idempotency-Key": once };
  for (let attempt = 1; ; attempt++) {
    try {
      return await call(routeOf(kind), { method: "POST", headers, body });
    } catch (error) {
      if (!error.isPassing || attempt === SUBMIT_ATTEMPTS) throw error;
      await pause(400 * attempt);
    }
  }
}

const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;

export const readJob = (id) => call(jobPath(id));
export const tablesOf = ({ id }) => `${jobPath(id)}/tables?`;

/** `renamed` has each earlier pool's later name, or null, where the service could not tell. */
export function comparisonOf([before, after], renamed) {
  const pools = Object.entries(renamed).map(([old, now]) => ["renamed_pools", `${old}=${now ?? ""}`]);
  return `${jobPath(after.id)}/comparison?${new URLSearchParams([["with", before.id], ...pools])}&`;
}

/** `source` is what one of those two gives. */
export const readReport = (source) => call(`${source}format=report`);
export const readFile = (source, query) => call(`${source}${new URLSearchParams(query)}`, { isFile: true });

export const cancelJob = (id) => call(`${jobPath(id)}/cancel`, { method: "POST" });
export const listJobs = (query) => call(`v1/jobs?${new URLSearchParams(query)}`);
export const keepJob = (id, isKept) => call(`${jobPath(id)}/keep`, { method: isKept ? "PUT" : "DELETE" });

export const joinBook = (book) =>
  call("v1/books/parse?partial=true", { method: "POST", headers: AS_JSON, body: JSON.stringify(book) });

/** A route's query parameters, as the service documents them. */
export const parametersOf = async (route) => (await call("openapi.json")).paths[`/${route}`].post.parameters;

export const hasEnded = (job) => !["queued", "running"].includes(job.status);
