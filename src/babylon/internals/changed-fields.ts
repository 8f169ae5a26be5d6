import { isPluginOf } from "./materials.js";
import { fieldsOf } from "./members.js";

/** The fields that the loader has set on an object. Those of a material's plugins are nested. */
export type ChangedFields = readonly (readonly [
  field: string,
  value: unknown,
  nested?: ChangedFields,
])[];

interface MathValue {
  clone(): unknown;
  asArray(): number[];
}

/** Identities, and what is computed from other fields. */
const DERIVED = /Id$|^_(worldMatrix|cached|indexIn|isDirty)/;

/**
 * Compares an object with a new one of its class. Copying only the difference leaves a copy with
 * Babylon's defaults of its own moment. `clone` would go through setters that each walk the whole
 * scene, and drop what it does not serialize.
 */
export function changedFields(source: object, blank: object): ChangedFields {
  const changes: [string, unknown, ChangedFields?][] = [];
  for (const field of Object.keys(source)) {
    const value = fieldsOf(source)[field];
    const before = fieldsOf(blank)[field];
    if (value === before || typeof value === "function" || DERIVED.test(field)) continue;
    if (typeof value !== "object" || value === null || "getInternalTexture" in value) {
      changes.push([field, value]);
    } else if (isMathValue(value)) {
      const old = (before as MathValue | undefined)?.asArray() ?? [];
      if (value.asArray().some((part, at) => !Object.is(part, old[at])))
        changes.push([field, value]);
    } else if (before && isPluginOf(source, value)) {
      const nested = changedFields(value, before);
      if (nested.length > 0) changes.push([field, undefined, nested]);
    }
  }
  return changes;
}

/** `cloneOf` gives the copy's own texture for one of the template's. */
export function applyFields(
  changes: ChangedFields,
  target: object,
  cloneOf: (texture: object) => object,
): void {
  const fields = fieldsOf(target);
  for (const [field, value, nested] of changes) {
    if (nested) applyFields(nested, fields[field] as object, cloneOf);
    else if (typeof value !== "object" || value === null) fields[field] = value;
    else fields[field] = isMathValue(value) ? value.clone() : cloneOf(value);
  }
}

function isMathValue(value: object): value is MathValue {
  return "asArray" in value;
}
