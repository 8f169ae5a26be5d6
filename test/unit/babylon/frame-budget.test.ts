import { expect, test } from "vitest";
import { FrameBudget } from "../../../src/babylon/loading/frame-budget.js";

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

function compilingScene() {
  const engine = { compiled: false, areAllEffectsReady: () => engine.compiled };
  return { engine, frames: new FrameBudget({ getEngine: () => engine, getFrameId: () => 0 }) };
}

test("a prefetch waits for the shaders of a loading screen", async () => {
  const { engine, frames } = compilingScene();
  await frames.giveWayTo(Promise.resolve());
  const compiledAtTurn = frames.turn().then(() => engine.compiled);
  await sleep(300);
  engine.compiled = true;
  expect(await compiledAtTurn).toBe(true);
});

test("a shader that never compiles does not stop prefetch", async () => {
  const { frames } = compilingScene();
  await frames.giveWayTo(Promise.resolve());
  await expect(frames.turn()).resolves.toBeUndefined();
});
