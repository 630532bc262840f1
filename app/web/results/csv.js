// Results as CSV, with the columns of the command line's: unrounded, in the API's units and under its names.

import { areMarks, change, pairedPositions, pairedTranches, statusOf } from "./changes.js";
import { nameLabel } from "./parts.js";

const PREFIXES = { amounts: "amount_", quote: "quote_" };

/** A spreadsheet would run text that starts like a formula. The apostrophe is its own mark for text. */
function cell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const visible = value.replace(/[\t\r\n]/g, " ").replace(/\p{Cc}/gu, "?");
  const text = /^\s*[=+\-@]/.test(visible) ? `'${visible}` : visible;
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function asCsv(records) {
  const columns = [...new Set(records.flatMap((record) => Object.keys(record).filter((name) => record[name] != null)))];
  const rows = [columns, ...records.map((record) => columns.map((name) => record[name]))];
  return rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

/** An estimate becomes two columns, and a bid and ask three. Lists by period or by name are left out. */
function flat(fields, prefix = "") {
  const columnsOf = ([name, value]) => {
    const own = prefix + name;
    if (value?.rmse != null) return { [own]: value.value, [`${own}_rmse`]: value.rmse };
    if (typeof value !== "object" || value === null) return { [own]: value };
    if (!Array.isArray(value)) return flat(value, PREFIXES[name]);
    if (prefix === PREFIXES.quote)
      return { [own]: (value[0] + value[1]) / 2, [`${own}_bid`]: value[0], [`${own}_ask`]: value[1] };
    return name.startsWith("implied_rho") && Object.fromEntries(value.map((each, at) => [`${name}_${at + 1}`, each]));
  };
  return Object.assign({}, ...Object.entries(fields).map(columnsOf));
}

const only = (fields, ...names) => Object.fromEntries(names.map((name) => [name, fields[name]]));

const trancheRecords = ({ tranches, converged, settings }) =>
  tranches.map(({ quote, width, within_bid_ask, ...tranche }) =>
    flat({ ...tranche, ...only(settings, "rho", "pool", "pool_size"), converged, quote, width, within_bid_ask }),
  );

const nameRecords = ({ tranches, portfolio }, request) =>
  tranches.flatMap(({ attach, detach, risk }) =>
    portfolio.x0.map((x0, index) =>
      flat({
        ...{ name: nameLabel(request, index), spread_bp: portfolio.spread_bp[index], x0, attach, detach },
        cs01: risk.name_cs01?.[index],
        jump_to_default: risk.jump_to_default?.find((jump) => jump.index === index),
      }),
    ),
  );

const FIT_COLUMNS =
  "attach detach coupon_bp quote upfront par_spread_bp misfit misfit_error width within_bid_ask".split(" ");

const fitRecords = ({ fits }) =>
  fits.flatMap(({ maturity, tranches }) =>
    tranches.map((tranche) => flat({ maturity, ...only(tranche, ...FIT_COLUMNS) })),
  );

const bookNameRecords = ({ totals }, request) =>
  totals.name_cs01.map((cs01, at) =>
    flat({ name: nameLabel(request, at), cs01, jump_to_default: totals.jump_to_default[at] }),
  );

/** A job's tables, each as the title of its button, the end of its file's name, and a function that gives the text. */
export function csvTables({ kind, request, result }) {
  const offer = (title, suffix, records) => [title, suffix, () => asCsv(records(result, request))];
  const hasNames = result.tranches?.some(({ risk }) => risk?.name_cs01 || risk?.jump_to_default);
  const tables =
    kind === "mark"
      ? [
          offer("CSV", "", ({ positions }) => positions.map((position) => flat(position))),
          result.fits.length > 0 && offer("Fit CSV", "-fits", fitRecords),
          offer("Names CSV", "-names", bookNameRecords),
        ]
      : [offer("CSV", "", trancheRecords), hasNames && offer("Names CSV", "-names", nameRecords)];
  return tables.filter(Boolean);
}

const sides = (name, before, after, moved) => ({
  [`${name}_before`]: before,
  [`${name}_after`]: after,
  [`${name}_change`]: moved,
});

function positionChange(pair) {
  const { before, after } = pair;
  const estimates = (name) => sides(name, before?.[name], after?.[name], change(before?.[name], after?.[name]));
  const moved = (name) => (after?.[name] ?? 0) - (before?.[name] ?? 0);
  return flat({
    ...estimates("value"),
    ...estimates("cs01"),
    accrued_change: moved("accrued"),
    index_hedge_change: moved("index_hedge"),
    ...only(after ?? before, "label", "attach", "detach", "maturity", "side", "notional"),
    status: statusOf(pair),
  });
}

function trancheChange({ before, after }) {
  const [one, other] = [before, after].map((tranche) => ({
    ...only(tranche ?? {}, "upfront", "par_spread_bp"),
    ...tranche?.risk,
  }));
  const figures = Object.keys({ ...one, ...other }).filter((name) => (one[name] ?? other[name])?.rmse != null);
  const columns = figures.map((name) =>
    sides(name, one[name], other[name], one[name] && other[name] && change(one[name], other[name])),
  );
  return flat(Object.assign(only(after ?? before, "attach", "detach", "coupon_bp"), ...columns));
}

export function comparisonCsv(jobs) {
  const results = jobs.map(({ result }) => result);
  return asCsv(
    areMarks(jobs) ? pairedPositions(...results).map(positionChange) : pairedTranches(...results).map(trancheChange),
  );
}
