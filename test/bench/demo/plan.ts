import { InvalidArgumentError } from "commander";

/** Nothing is trained or tuned on these. Development uses seeds below 1000. */
export const BENCHMARK_SEEDS = [1001, 1002, 1003];

/** Long enough for the first quest, out and back, and the journey to the next. */
export const PLAY_SECONDS = 55;

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

export function wholeNumbers(text: string): number[] {
  return text.split(",").map(wholeNumber);
}
