import { expect, type Page } from "@playwright/test";

const SAME = { differences: [], blank: false, pinned: 0 };
/** What `compareWithStock` gives. `sources` counts GPU hits, disk hits and downloads. */
export const COPIED = { ...SAME, sources: [1, 1, 1] };
export const PARSED_AGAIN = { ...SAME, sources: [0, 2, 1] };

export async function expectParity(page: Page, url: string, expected: object = COPIED) {
  expect.soft(await page.evaluate((url) => compareImport(url), url), url).toEqual(expected);
}

/** A character, and models with meshopt, Draco, an external image and morph targets. */
export const REAL_SAMPLE = [
  "kaykit/characters/Knight.glb",
  "creatures/wolf.glb",
  "gltf-samples/BoxDraco/BoxDraco.gltf",
  "kaykit/medieval/buildings/red/building_tavern_red.gltf",
  "gltf-samples/AnimatedMorphCube/glTF/AnimatedMorphCube.gltf",
].map((path) => `shared/${path}`);
