// What was typed and opened in this tab. It outlives Back, a reload and a new snapshot, and stays in the browser.

const KEY = "hinflow-explorer";
const MOST_RECORDS = 100;
const memory = JSON.parse(sessionStorage.getItem(KEY) ?? "{}");

/** The object of that name. Changes to it are kept. */
export const kept = (name, initial = {}) => (memory[name] ??= initial);

/** The same for one of many, of which those last used are kept. */
export function keptFor(name, key) {
  const records = kept(name);
  const record = records[key] ?? {};
  delete records[key];
  for (const old of Object.keys(records).slice(0, -MOST_RECORDS)) delete records[old];
  return (records[key] = record);
}

/** That of the page which the address names. */
export const here = () => keptFor("pages", location.hash || "#/");

/** A field whose text this page keeps until `forget` is called. */
export function keepingText(field, name) {
  const page = here();
  field.value = page[name] ?? field.value;
  field.addEventListener("input", () => (page[name] = field.value));
  return Object.assign(field, { forget: () => delete page[name] });
}

export function saveMemory() {
  sessionStorage.setItem(KEY, JSON.stringify(memory));
}
