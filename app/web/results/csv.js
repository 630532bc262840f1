// A result as CSV, with the columns of the command line's: unrounded, in the API's units and under its names.

import { nameLabel } from "./parts.js";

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

/** An estimate becomes two columns. Lists by period or by name are left out. */
function flat(fields, prefix = "") {
  const record = {};
  for (const [name, value] of Object.entries(fields)) {
    if (value?.rmse != null)
      Object.assign(record, { [prefix + name]: value.value, [`${prefix}${name}_rmse`]: value.rmse });
    else if (Array.isArray(value))
      value.forEach((each, at) => name.startsWith("implied_rho") && (record[`${name}_${at + 1}`] = each));
    else if (typeof value === "object") Object.assign(record, flat(value ?? {}, name === "amounts" ? "amount_" : ""));
    else record[prefix + name] = value;
  }
  return record;
}

export function tranchesCsv({ tranches, converged, settings: { rho, pool, pool_size } }) {
  return asCsv(tranches.map((tranche) => ({ ...flat(tranche), rho, pool, pool_size, converged })));
}

export const hasNamesRisk = (result) => result.tranches.some(({ risk }) => risk?.name_cs01 || risk?.jump_to_default);

export function namesCsv({ tranches, portfolio }, request) {
  const records = tranches.flatMap(({ attach, detach, risk }) =>
    portfolio.x0.map((x0, index) => ({
      ...{ name: nameLabel(request, index), spread_bp: portfolio.spread_bp[index], x0, attach, detach },
      ...flat({
        cs01: risk.name_cs01?.[index],
        jump_to_default: risk.jump_to_default?.find((jump) => jump.index === index),
      }),
    })),
  );
  return asCsv(records);
}
