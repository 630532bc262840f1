// Reads, writes and compares requests by JSON pointer.

export const stepsOf = (pointer) => pointer.split("/").slice(1);
export const isObject = (value) => typeof value === "object" && value !== null;

export const get = (root, pointer) => stepsOf(pointer).reduce((node, step) => node?.[step], root);

export function set(root, pointer, value) {
  const path = stepsOf(pointer);
  const last = path.pop();
  path.reduce((node, step) => (isObject(node[step]) ? node[step] : (node[step] = {})), root)[last] = value;
  return root;
}

/** Objects that this leaves empty go too. */
export function remove(root, pointer) {
  const [step, ...rest] = stepsOf(pointer);
  if (rest.length && !isObject(root[step])) return;
  if (rest.length) remove(root[step], `/${rest.join("/")}`);
  if (!rest.length || !Object.keys(root[step]).length) delete root[step];
}

/** Whether the second pointer is the first, or lies inside it. */
export const covers = (outer, inner) => `${inner}/`.startsWith(`${outer}/`);

const isBlank = (value) => value == null || (isObject(value) && Object.values(value).every(isBlank));

/** The pointers at which two requests differ. A null and an empty part are the same as none. */
export function differences(one, other, pointer = "") {
  if (one === other || (isBlank(one) && isBlank(other))) return [];
  if (![one, other].every((part) => part == null || isObject(part))) return [pointer];
  const keys = Object.keys({ ...one, ...other });
  return keys.flatMap((key) => differences(one?.[key], other?.[key], `${pointer}/${key}`));
}
