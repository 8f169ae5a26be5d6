// Progress and warnings go to standard error, so that standard output holds only the result.
import { stderr, stdout } from "node:process";

/** A terminal's one line is redrawn often; a log gets a new line now and then. */
const EVERY_MS = stderr.isTTY ? 100 : 5_000;
/** Quick work shows no progress at all. */
const FIRST_AFTER_MS = 1_500;
const CLEAR_LINE = "\r\x1b[K";

const warned = new Set<string>();
let nextAt = FIRST_AFTER_MS;
let drawn = false;

/** `done` runs from 0 to 1. */
export function showProgress(stage: string, done: number): void {
  if (performance.now() < nextAt) return;
  nextAt = performance.now() + EVERY_MS;
  const line = `${String(Math.floor(done * 100)).padStart(3)}% ${stage}`;
  drawn = stderr.isTTY;
  stderr.write(drawn ? CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1) : `${line}\n`);
}

function endProgress(): void {
  if (drawn) stderr.write(CLEAR_LINE);
  drawn = false;
}

export function print(result: string): void {
  endProgress();
  stdout.write(`${result}\n`);
}

export function note(message: string): void {
  endProgress();
  stderr.write(`${message}\n`);
}

/** Says each thing once, however many runs meet it. */
export function warn(message: string): void {
  if (!warned.has(message)) note(`warning: ${message}`);
  warned.add(message);
}
