import { loaderNotesOf, setLoaderNotes } from "../internals/scene.js";

/** Maps each object of a template to its clone in one copy. */
export class CloneMap {
  readonly #clones = new Map<unknown, unknown>();

  add<T>(source: T, clone: T): T {
    this.#clones.set(source, clone);
    return clone;
  }

  /** An object from outside the template, or `null`, stands for itself. */
  of<T>(source: T): T {
    return (this.#clones.get(source) ?? source) as T;
  }

  /** Makes the clone when it is first asked for. */
  once<T>(source: T, make: (source: T) => T): T {
    return (this.#clones.get(source) as T | undefined) ?? this.add(source, make(source));
  }
}

export function copyMetadata(source: { metadata?: unknown }, clone: { metadata?: unknown }): void {
  clone.metadata = copyJson(source.metadata);
  const notes = loaderNotesOf(source);
  if (notes) setLoaderNotes(clone, copyJson(notes));
}

/** Babylon's own objects, which the notes on material variants name, are left as they are. */
export function copyJson(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyJson);
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyJson(item)]));
}
