// Advice that is followed by setting an option of the packer.
import { formatSize } from "../util/checks.js";
import { someOf, type Advice, type Evidence } from "./advice.js";
import { cover } from "./cover.js";
import { sum, transferMs } from "./figures.js";
import { foldersOf, type Need } from "./first-view.js";
import { FEWEST_FILES } from "./limits.js";
import { progressive } from "./progressive-advice.js";

/** The share of its bytes that each kind of file has typically lost. */
const SAVED = { models: 0.5, rawSounds: 0.9, codedSounds: 0.5 };
/** An option that costs quality is not worth less than this. */
const LEAST_BYTES = 30_000;
/** The page, and then all that it names. */
const FEWEST_ROUNDS = 2;

export function adviseSettings(evidence: Evidence): Advice[] {
  return [pack, progressive, compressSounds, start, originals].flatMap(
    (advise) => advise(evidence) ?? [],
  );
}

function pack({ view, profile }: Evidence): Advice | undefined {
  if (view.listing?.manifest.parts !== undefined || view.needs.length === 0) return undefined;
  const bytes = bytesOf(view.needs.filter(({ kind }) => kind === "models"));
  const folders = foldersOf(view).map((folder) => `public/${folder}`.slice(0, -1));
  const lines = [
    'import { QuestCache } from "questcache";',
    "QuestCache.attachAll(engine); // before the first load; or attach(scene), for one scene",
  ];
  return {
    id: "pack",
    title: view.hasCache ? "Pack the assets" : "Attach QuestCache, and pack the assets",
    reason:
      `${formatSize(bytes)} of models come before play, and packing typically halves them. ` +
      "The other settings need it. Correct the path if your assets do not lie in public, and audit again afterwards.",
    gainMs: transferMs(SAVED.models * bytes, profile),
    settings: {
      pack: folders.length === 1 ? folders[0] : folders,
    },
    ...(!view.hasCache && { code: lines.join("\n") }),
  };
}

function compressSounds({ view, profile }: Evidence): Advice | undefined {
  // Where the option is in use, the packer has kept the other compressed sounds for a reason.
  const isOn = view.listing?.manifest.assets.some(({ lossy }) => lossy);
  const sounds = view.needs.filter(({ kind, entry }) => kind === "sounds" && !entry?.lossy);
  const raw = bytesOf(sounds.filter(({ id }) => /\.(wav|flac)$/i.test(id)));
  const saved = SAVED.rawSounds * raw + (isOn ? 0 : SAVED.codedSounds * (bytesOf(sounds) - raw));
  if (saved < LEAST_BYTES) return undefined;
  return {
    id: "compress-sounds",
    title: "Recompress the sounds",
    reason: `${formatSize(bytesOf(sounds))} of sounds come before play. Listen to the result, because it loses some detail.`,
    gainMs: transferMs(saved, profile),
    settings: { compressSounds: true },
  };
}

function start({ view, first, profile }: Evidence): Advice | undefined {
  // A visit that ended at a menu has not seen the first view, so it cannot correct a list.
  const hasList = view.listing?.manifest.assets.some((entry) => entry.start);
  if (hasList && first.playRule === "menu") return undefined;
  // The list would download a part that the reader cannot use. A model brings its own images.
  const isPacked = view.listing?.manifest.parts !== undefined;
  const needs = view.needs.filter(
    ({ use, entry }) => use !== "original" || (isPacked && !entry?.first),
  );
  const needed = new Set(needs.map(({ id }) => id));
  const missing = needs.filter(({ entry }) => !entry?.start);
  const unasked =
    view.listing?.manifest.assets.filter((entry) => entry.start && !needed.has(entry.id)) ?? [];
  if (missing.length + unasked.length === 0) return undefined;
  const wasted = sum(first.downloads, ({ url, bytesBeforePlay }) => {
    const owners = view.listing?.ownersOf(url) ?? [];
    return owners.length > 0 && owners.every((owner) => unasked.includes(owner))
      ? bytesBeforePlay
      : 0;
  });
  // Rounds overlap with other downloads, so they cost at most the time that the link stood idle.
  const roundsMs = Math.max(0, first.rounds - FEWEST_ROUNDS) * profile.roundTripMs;
  const lateMs = missing.length > 0 ? Math.min(first.idleMs, roundsMs) : 0;
  // A manifest lists a glTF file, and not its buffers.
  const isListed = (id: string): boolean => !!view.listing || !id.endsWith(".bin");
  const reasons = [
    missing.length > 0 &&
      `${missing.length} file(s) of the first view are asked for only once the game's code runs, and play takes ${first.rounds} rounds of requests.`,
    unasked.length > 0 &&
      `The list has ${unasked.length} file(s) whose download the game did not use before play: ${someOf(unasked.map(({ id }) => id))}.`,
  ];
  return {
    id: "start",
    title:
      missing.length > 0 ? "Download the first view beside the code" : "Shorten the start list",
    reason: reasons.filter(Boolean).join(" "),
    gainMs: lateMs + transferMs(wasted, profile),
    settings: { start: cover([...needed].filter(isListed), view.allIds?.filter(isListed)) },
  };
}

function originals({ view, files }: Evidence): Advice | undefined {
  const manifest = view.listing?.manifest;
  if (!files || files.length <= FEWEST_FILES || !manifest || manifest.originals === false)
    return undefined;
  const packed = manifest.assets.filter(({ kind, first }) => kind !== "file" && first).length;
  if (packed === 0) return undefined;
  return {
    id: "originals",
    title: "Leave the originals of packed models out of the build",
    reason: `The build has ${files.length} files, and some portals take only ${FEWEST_FILES}. At least ${packed} are models that also ship as parts.`,
    gainMs: 0,
    settings: { originals: false },
  };
}

function bytesOf(needs: readonly Need[]): number {
  return sum(needs, ({ bytes }) => bytes);
}
