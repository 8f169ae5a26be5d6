import type { Spot } from "./spot.js";

/** Checks one value of a data file. `path` names it in the error. */
export type Shape<T> = (value: unknown, path: string) => T;

export class WorldError extends Error {
  constructor(path: string, problem: string) {
    super(`world.json: ${path || "the file"} ${problem}`);
  }
}

function expect<T>(wanted: string, accepts: (value: unknown) => boolean): Shape<T> {
  return (value, path) => {
    if (accepts(value)) return value as T;
    const found = value === undefined ? "is missing" : `is ${JSON.stringify(value).slice(0, 40)}`;
    throw new WorldError(path, `${found}. It must be ${wanted}.`);
  };
}

export const text = expect<string>("some text", (value) => typeof value === "string" && !!value);

export const colour = expect<string>(
  'a colour such as "#6fb54a"',
  (value) => typeof value === "string" && /^#[\da-f]{6}$/i.test(value),
);

export function number(low: number, high: number): Shape<number> {
  return expect(
    `a number from ${low} to ${high}`,
    (value) => typeof value === "number" && value >= low && value <= high,
  );
}

export function count(most: number): Shape<number> {
  return expect(
    `a whole number from 1 to ${most}`,
    (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= most,
  );
}

export const spot: Shape<Spot> = (value, path) => {
  const isPair = (pair: unknown): boolean => Array.isArray(pair) && pair.length === 2;
  const pair = expect<unknown[]>("[east, north] in metres", isPair)(value, path);
  const [x, z] = pair.map((metres) => number(-500, 500)(metres, path));
  return { x, z };
};

export function optional<T>(shape: Shape<T>): Shape<T | undefined> {
  return (value, path) => (value === undefined ? undefined : shape(value, path));
}

/** An item is named by its id or model where it has one, as a designer would look for it. */
export function list<T>(item: Shape<T>, fewest = 0): Shape<T[]> {
  const isList = (value: unknown): boolean => Array.isArray(value) && value.length >= fewest;
  const check = expect<unknown[]>(fewest > 0 ? "a list that is not empty" : "a list", isList);
  return (value = [], path) => {
    const ids = new Set<unknown>();
    return check(value, path).map((entry, index) => {
      const { id, model } = Object(entry) as Record<string, unknown>;
      const place = `${path}[${JSON.stringify(id ?? model ?? index)}]`;
      if (id !== undefined && ids.has(id)) throw new WorldError(place, "is there twice.");
      ids.add(id);
      return item(entry, place);
    });
  };
}

export function record<T>(fields: { [Field in keyof T]: Shape<T[Field]> }): Shape<T> {
  const names = Object.keys(fields) as (keyof T & string)[];
  const check = expect<Record<string, unknown>>(
    `an object with the fields ${names.join(", ")}`,
    (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  );
  return (value, path) => {
    const given = check(value, path);
    for (const name of Object.keys(given)) oneOf("field", names)(name, path);
    const read = (name: keyof T & string): unknown =>
      fields[name](given[name], path ? `${path}.${name}` : name);
    return Object.fromEntries(names.map((name) => [name, read(name)])) as T;
  };
}

export function oneOf(what: string, names: readonly string[]): Shape<string> {
  return (value, path) => {
    const name = text(value, path);
    if (names.includes(name)) return name;
    const [closest] = names.toSorted((a, b) => likeness(b, name) - likeness(a, name));
    const hint = closest && likeness(closest, name) >= 0.4 ? ` Did you mean "${closest}"?` : "";
    throw new WorldError(path, `names the ${what} "${name}", which does not exist.${hint}`);
  };
}

/** The share of letter pairs that two words have in common. */
function likeness(a: string, b: string): number {
  const pairs = (word: string): string[] =>
    Array.from({ length: word.length + 1 }, (_, at) => ` ${word.toLowerCase()} `.slice(at, at + 2));
  const shared = pairs(a).filter((pair) => pairs(b).includes(pair));
  return (2 * shared.length) / (a.length + b.length + 2);
}
