import { formatSize } from "../util/checks.js";
import { someOf, type Advice, type Evidence } from "./advice.js";
import { cover } from "./cover.js";
import { sum, transferMs } from "./figures.js";
import { foldersOf, type FirstView, type Need } from "./first-view.js";
import { isGltf, isRecodedImage } from "./kinds.js";

/** The share of its bytes that each kind of file has typically lost. */
const SAVED = { images: 0.9, packedModels: 0.3, models: 0.15 };
/** An option that costs quality is not worth less than this. */
const LEAST_BYTES = 30_000;
/** By their names, these are drawn pixel for pixel or read as numbers. docs/audit.md lists the words. */
const EXACT_IMAGE =
  /(^|[^a-z])(g?ui|hud|icons?|fonts?|cursors?|height(map)?s?|luts?|vat)([^a-z]|$)/i;

export function progressive({ view, profile }: Evidence): Advice | undefined {
  const { leftOut } = wholeTextures(view);
  const imageBytes = bytesOf(leftOut);
  // Where the option is in use, a model that it leaves out may have no large image at all.
  const models = matchedIds(view).length > 0 ? [] : view.needs.filter(({ id }) => isGltf(id));
  const saved =
    SAVED.images * imageBytes +
    (view.listing ? SAVED.packedModels : SAVED.models) * bytesOf(models);
  const misfits = view.needs.filter(({ use, entry }) => use === "image" && entry?.progressive);
  const isWorthwhile = saved >= LEAST_BYTES;
  if (!isWorthwhile && misfits.length === 0) return undefined;

  const reasons = [
    isWorthwhile &&
      `${formatSize(imageBytes)} of loose images${models.length > 0 ? ", and the models' own images," : ""} come at full size before play. ` +
        "Sizes and readPixels() stay as they are. Leave out images that the game draws only once, as in a decal.",
    misfits.length > 0 &&
      `These are needed whole, as for a cube map or a height map, so their small levels are of no use: ${someOf(misfits.map(({ id }) => id))}.`,
    matchedIds(view).length > 0 && "Keep any exceptions of your own for single images.",
  ];
  return {
    id: "progressive",
    title: isWorthwhile ? "Let images start small" : "Leave whole images out of progressive",
    reason: reasons.filter(Boolean).join(" "),
    gainMs: isWorthwhile ? transferMs(saved, profile) : 0,
    settings: { progressive: patternsFor(view, leftOut) },
  };
}

/** Names the large textures that the option may match already. */
export function wholeTexturesNote(view: FirstView): string | false {
  const { keptWhole } = wholeTextures(view);
  return (
    bytesOf(keptWhole) >= LEAST_BYTES &&
    `These textures came at full size, because progressive leaves them out or the packer could not split them: ${someOf(keptWhole.map(({ id }) => id))}.`
  );
}

/**
 * The textures before play that have no levels. A manifest does not say which images the option
 * matches in vain, so those count as kept whole wherever it seems to reach them.
 */
function wholeTextures(view: FirstView): { leftOut: Need[]; keptWhole: Need[] } {
  const whole = view.needs.filter(
    ({ id, use, entry }) => use === "texture" && !entry?.progressive && !EXACT_IMAGE.test(id),
  );
  const folders = new Set(matchedIds(view).filter(isRecodedImage).map(folderOf));
  const seemsOnForAll = folders.size > 0 && unmatchedModels(view).length === 0;
  const isReached = ({ id }: Need): boolean => seemsOnForAll || folders.has(folderOf(id));
  return { leftOut: whole.filter((one) => !isReached(one)), keptWhole: whole.filter(isReached) };
}

/** Everything, less the files on which the option would act and should not. */
function patternsFor(view: FirstView, added: readonly Need[]): true | string[] {
  // A pattern for a file that is not packed would match nothing, and the packer would warn of it.
  const packed = view.listing ? [""] : foldersOf(view);
  const all = [...(view.allIds ?? view.needs.map(({ id }) => id)), ...view.otherImages].filter(
    (id) => packed.some((folder) => id.startsWith(folder)),
  );
  const images = all.filter(isRecodedImage);
  const matched = matchedIds(view);
  const exceptions = images.filter(
    (id) => view.otherImages.includes(id) || (EXACT_IMAGE.test(id) && !matched.includes(id)),
  );
  if (matched.length > 0) {
    // The models and the whole folders that the game has left out stay out.
    const folders = new Set([...matched, ...added.map(({ id }) => id)].map(folderOf));
    exceptions.push(...unmatchedModels(view));
    exceptions.push(...images.filter((id) => !folders.has(folderOf(id))));
  }
  if (exceptions.length === 0) return true;
  const globs = cover(exceptions, [...images, ...all.filter(isGltf)]);
  // Exceptions cannot have exceptions of their own.
  const plain = globs.some((glob) => glob.startsWith("!")) ? cover(exceptions, undefined) : globs;
  return ["**", ...plain.map((glob) => `!${glob}`)];
}

function matchedIds({ listing }: FirstView): string[] {
  return listing?.manifest.assets.filter((entry) => entry.progressive).map(({ id }) => id) ?? [];
}

function unmatchedModels({ listing }: FirstView): string[] {
  const models = listing?.manifest.assets.filter(({ kind, first }) => !kind && first) ?? [];
  return models.filter((entry) => !entry.progressive).map(({ id }) => id);
}

function folderOf(id: string): string {
  return id.slice(0, id.lastIndexOf("/") + 1);
}

function bytesOf(needs: readonly Need[]): number {
  return sum(needs, ({ bytes }) => bytes);
}
