import { fieldsOf } from "../../internals.js";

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

interface WithMetadata {
  metadata?: unknown;
  _internalMetadata?: unknown;
}

export function copyMetadata(source: WithMetadata, clone: WithMetadata): void {
  clone.metadata = copyJson(source.metadata);
  if (source._internalMetadata) clone._internalMetadata = copyJson(source._internalMetadata);
}

function copyJson(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyJson);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyJson(item)]));
}

/**
 * Copies numbers, strings, colours, vectors and textures field by field. Babylon's `clone` goes
 * through setters that each walk the whole scene, and drops what it does not serialize.
 */
export function copyFields(source: object, clone: object, clones: CloneMap): void {
  const to = fieldsOf(clone);
  for (const [key, value] of Object.entries(source) as [string, unknown][]) {
    if (value === to[key] || typeof value === "function" || /^_?uniqueId$/.test(key)) continue;
    if (typeof value !== "object" || value === null) to[key] = value;
    else if (clones.of(value) !== value) to[key] = clones.of(value);
    else if (isMathValue(value)) to[key] = value.clone();
    else if (isPluginOf(source, value) && to[key]) copyFields(value, to[key], clones);
  }
}

export function isMathValue(value: object): value is { clone(): unknown; asArray(): number[] } {
  return "asArray" in value;
}

/** Clear coat, sheen and their like are plugins, each in a field of its material. */
export function isPluginOf(material: object, value: object): boolean {
  return "_pluginManager" in value && fieldsOf(value)._material === material;
}
