import type { GltfJson } from "../../prepare/gltf-json.js";

export interface ImageUse {
  isData: boolean;
  isUnfiltered: boolean;
  /** False for a mere fallback, which a loader with the texture's extension never reads. */
  isNeeded: boolean;
}

const NEAREST = 9728;
const COLOUR_SLOT = /(color|diffuse|emissive)Texture$/i;

/** How the materials use each image. One that no material names is absent. */
export function imageUses(json: GltfJson): Map<number, ImageUse> {
  const { samplers } = json as { samplers?: { magFilter?: number }[] };
  const uses = new Map<number, ImageUse>();
  const addTexture = (slot: string, index: number): void => {
    const texture = json.textures?.[index] ?? {};
    const sampler = samplers?.[(texture as { sampler?: number }).sampler ?? -1];
    const preferred = Object.values(texture.extensions ?? {}).map((other) => other?.source);
    const sources = [...preferred, texture.source].filter((source) => typeof source === "number");
    for (const source of sources) {
      const use = uses.get(source) ?? { isData: false, isUnfiltered: false, isNeeded: false };
      use.isData ||= !COLOUR_SLOT.test(slot);
      use.isUnfiltered ||= sampler?.magFilter === NEAREST;
      use.isNeeded ||= source === sources[0];
      uses.set(source, use);
    }
  };
  const visit = (object: object): void => {
    for (const [key, value] of Object.entries(object) as [string, { index?: number } | null][]) {
      if (typeof value !== "object" || !value || key === "extras") continue;
      if (key.endsWith("Texture") && value.index !== undefined) addTexture(key, value.index);
      else visit(value);
    }
  };
  visit(json.materials ?? []);
  return uses;
}
