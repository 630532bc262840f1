// Reads and writes a request by JSON pointer.

const steps = (pointer) => pointer.split("/").slice(1);
export const isObject = (value) => typeof value === "object" && value !== null;

export const get = (root, pointer) => steps(pointer).reduce((node, step) => node?.[step], root);

export function set(root, pointer, value) {
  const path = steps(pointer);
  const last = path.pop();
  path.reduce((node, step) => (isObject(node[step]) ? node[step] : (node[step] = {})), root)[last] = value;
}

/** Objects that this leaves empty go too. */
export function remove(root, pointer) {
  const [step, ...rest] = steps(pointer);
  if (rest.length && !isObject(root[step])) return;
  if (rest.length) remove(root[step], `/${rest.join("/")}`);
  if (!rest.length || !Object.keys(root[step]).length) delete root[step];
}
