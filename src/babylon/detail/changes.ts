// The steps from the levels that images have to those of the plan: which files to read, and which swap is next.
import type { Tier } from "../../core/tiers/tier.js";
import type { Reading } from "./image-files.js";
import type { Claim, Demand } from "./plan.js";
import type { ScalableImage } from "./scalable-image.js";

export interface Change {
  readonly demand: Demand;
  readonly claim: Claim;
  readonly target: number;
  readonly urgency: number;
  readonly isInView: boolean;
}

/** Whether it brings detail that is needed now, and not only foreseen. */
export function isLacking({ claim, target }: Change): boolean {
  return target > claim.level && claim.needed > claim.level;
}

/** Whether the player can see that it has not been made. */
export function isMissed(change: Change): boolean {
  return change.isInView && isLacking(change);
}

/** Whether it is missed, and its file is being read. */
export function isArriving(change: Change): boolean {
  const { reading } = change.demand.image.files;
  return isMissed(change) && !!reading && !reading.queued;
}

/** Whether it can be made now, and the game or the screen waits for it. */
export function isPressing(change: Change): boolean {
  const { image, isAwaited } = change.demand;
  return (isAwaited || isMissed(change)) && image.isAtHand(change.target);
}

/** `changes` come most urgent first. Lowering goes first, from the farthest, because it makes room. */
export function nextSwap(changes: readonly Change[], tier: Tier): Change | undefined {
  const lowering = changes.findLast(
    ({ demand: { image }, claim, target }) =>
      target < claim.level && (image.isAtHand(target) || !isWorthReading(image, target)),
  );
  const ready = changes.filter(({ demand, target }) => demand.image.isAtHand(target));
  // The plan counts on the room that compressing the others will make.
  const fitting = ready.find(({ demand: { image }, claim, target }) => {
    const growth = claim.levels[target].gpuBytes - image.gpu.part.bytes;
    return target > claim.level && tier.bytes + growth <= tier.budget;
  });
  return (
    lowering ?? fitting ?? ready.find(({ claim, target }) => target === claim.level) ?? ready[0]
  );
}

/** Lets the most urgent level that may do so download beside the prefetches, unless another is on its way. */
export function shareLink(changes: readonly Change[], mayShare: (change: Change) => boolean): void {
  const readingOf = ({ demand }: Change): Reading | undefined => demand.image.files.reading;
  const reading = changes.filter(readingOf);
  const first = reading.every((one) => readingOf(one)?.queued) && reading.find(mayShare);
  if (first) readingOf(first)?.hurry("prefetch");
}

/** Lowering must not wait for the link. Without its file, an image falls to a level that it has. */
function isWorthReading(image: ScalableImage, level: number): boolean {
  return !image.files.failure && image.files.isLocal(image.fileFor(level));
}

/** Asks for the file that an image now lacks, and gives up one that it has not begun to get. */
export function readFor(
  { demand: { image, isAwaited }, claim, target, urgency }: Change,
  isDue: boolean,
): void {
  const { files } = image;
  const { reading } = files;
  const mayRead = isDue && (target >= claim.level || isWorthReading(image, target));
  const file = mayRead && !image.isAtHand(target) ? image.fileFor(target) : undefined;
  files.priority = urgency;
  if (reading?.queued && reading.queued !== file) reading.cancel();
  else if (file && reading && isAwaited) reading.hurry("detail");
  else if (file && !reading && !files.failure) void files.read(file, isAwaited);
}
