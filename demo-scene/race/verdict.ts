import { waitedMs, type Lap } from "./lap.js";

type Side = Pick<Lap, "waits" | "fault">;

/** A lead counts from this share of the longer wait, and this many milliseconds. */
const LEAST_LEAD = { share: 0.2, ms: 500 };
/** It must also be this many times what chance alone would give. */
const STANDARD_ERRORS = 1.7;
/** One slow frame delays all the waits that are open, so those of one second count as one sample. */
const SAMPLE_MS = 1000;
/** Below this, one frame alone makes a model late. */
export const BUSY_FRAMES_PER_SECOND = 10;

/** Sides of one name have the same settings, so that any difference between them is noise. */
export function verdict(names: readonly string[], sides: readonly Side[]): string {
  const faulty = sides.findIndex(({ fault }) => fault);
  if (faulty >= 0) return `No winner: ${names[faulty]} had a fault`;
  if (names[0] === names[1]) return "A draw: both sides have the same settings";
  const [ours, theirs] = sides.map(waitedMs);
  const [lead, longer] = [Math.abs(ours - theirs), Math.max(ours, theirs)];
  if (lead < LEAST_LEAD.ms) return "A draw: the lead is under half a second";
  if (lead < LEAST_LEAD.share * longer) return "A draw: the lead is under a fifth";
  const leader = names[ours < theirs ? 0 : 1];
  if (lead < STANDARD_ERRORS * noiseMs(sides)) {
    return `A draw: ${leader} leads, but not steadily. Try a longer race.`;
  }
  return `${leader} wins, with ${Math.floor((100 * lead) / longer)}% less waiting`;
}

/** Says in figures why a race is a draw. It is empty if the race has a winner. */
export function whyDrawn(
  names: readonly string[],
  sides: readonly (Side & Pick<Lap, "framesPerSecond">)[],
): string {
  if (!verdict(names, sides).startsWith("A draw")) return "";
  const [ours, theirs] = sides.map((side) => (waitedMs(side) / 1000).toFixed(1));
  const frames = Math.min(...sides.map(({ framesPerSecond }) => framesPerSecond));
  const sentences = [
    `${names[0]} waited ${ours} s and ${names[1]} ${theirs} s.`,
    names[0] === names[1]
      ? "Any difference is chance."
      : "That could be chance. A win takes a lead of half a second and of a fifth, gained over many moments.",
    frames < BUSY_FRAMES_PER_SECOND &&
      `This machine drew only ${frames.toFixed(1)} frames a second, and slow frames add to the waits of both sides.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** The standard deviation of the lead, if each second's difference were as likely to go either way. */
function noiseMs(sides: readonly Side[]): number {
  const differences = new Map<number, number>();
  for (const [side, { waits }] of sides.entries()) {
    for (const { at, ms } of waits) {
      const sample = Math.floor(at / SAMPLE_MS);
      differences.set(sample, (differences.get(sample) ?? 0) + (side === 0 ? ms : -ms));
    }
  }
  return Math.hypot(...differences.values());
}
