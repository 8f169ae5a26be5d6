import type { SplitPlacement } from "../../streaming/split-fields.js";
import type { Model } from "./extractor.js";
import { itemsOf, nameOf, type Gltf } from "./gltf.js";

/** A placement, with the level's index of each material that it is drawn with. */
export interface Placed {
  readonly placement: SplitPlacement;
  readonly materials: readonly number[];
}

/**
 * Says which materials of different placements are one in the level. A name is enough where it is
 * unique. Otherwise the placements get a number for it.
 */
export function shareMaterials(
  json: Gltf,
  placed: readonly Placed[],
  models: ReadonlyMap<string, Model>,
): { placements: SplitPlacement[]; sharedMaterials: string[] } {
  const names = itemsOf(json, "materials").map((_, index) => nameOf(json, "materials", index));
  const ambiguous = repeated(names);
  const switching = new Set(
    placed.filter(({ placement }) => switches(models.get(placement.model))),
  );
  for (const { materials } of switching) for (const index of materials) ambiguous.add(names[index]);
  const shared = repeated(placed.flatMap(({ materials }) => materials));

  const placements = placed.map((one) => {
    const { placement, materials } = one;
    // The streamer could not tell apart two materials of one name in one model.
    const twins = repeated(materials.map((index) => names[index]));
    const numbers = materials
      .map((index) => [names[index], index] as const)
      .filter(([name, index]) => shared.has(index) && ambiguous.has(name) && !twins.has(name));
    if (numbers.length === 0 || switching.has(one)) return placement;
    return { ...placement, materialNumbers: Object.fromEntries(numbers) };
  });
  const sharedNames = [...shared].map((index) => names[index]);
  return { placements, sharedMaterials: sharedNames.filter((name) => !ambiguous.has(name)) };
}

/** Variants and levels of detail switch materials, and hold on to those of their own model. */
function switches(model: Model | undefined): boolean {
  const used = model?.json.extensionsUsed ?? [];
  return used.includes("KHR_materials_variants") || used.includes("MSFT_lod");
}

function repeated<T>(values: readonly T[]): Set<T> {
  const seen = new Set<T>();
  return new Set(values.filter((value) => seen.has(value) || !seen.add(value)));
}
