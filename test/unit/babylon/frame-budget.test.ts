import { expect, onTestFinished, test, vi } from "vitest";
import { FrameBudget } from "../../../src/babylon/loading/frame-budget.js";

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

function compilingScene() {
  const engine = { scenes: [], compiled: false, areAllEffectsReady: () => engine.compiled };
  return { engine, frames: new FrameBudget(engine) };
}

/** An engine with two scenes, of which `draw` renders the second. */
function drawnScene() {
  let frame = 1;
  const frames = new FrameBudget({
    scenes: [{ getFrameId: () => 0 }, { getFrameId: () => frame }],
  });
  vi.useFakeTimers({ toFake: ["setTimeout", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
  return { frames, draw: () => frame++ };
}

test("charges add up within a frame, and lapse with the next or when none is drawn", () => {
  const { frames, draw } = drawnScene();
  frames.charge(2);
  frames.charge(3);
  expect(frames.chargedMs).toBe(5);
  draw();
  frames.charge(1);
  expect(frames.chargedMs).toBe(1);
  vi.advanceTimersByTime(300);
  expect([frames.chargedMs, frames.isDrawing]).toEqual([0, false]);
});

test("a prefetch rests once streaming has taken the frame's time, and not before", async () => {
  const { frames, draw } = drawnScene();
  frames.charge(1);
  await frames.turn();
  frames.charge(4);
  let hasRun = false;
  const turn = frames.turn().then(() => (hasRun = true));
  while (vi.getTimerCount() === 0 && !hasRun) await new Promise(setImmediate);
  expect(hasRun).toBe(false);
  draw();
  await vi.advanceTimersByTimeAsync(8);
  await turn;
});

test("a prefetch takes all the time between frames, however long its steps are", async () => {
  const { frames, draw } = drawnScene();
  for (let step = 0; step < 10; step++) {
    // No timer runs here, so a rest would never end.
    await frames.turn();
    vi.advanceTimersByTime(20);
    draw();
  }
  expect(vi.getTimerCount()).toBe(0);
});

test("a prefetch gives way to a request's build, but not for ever", async () => {
  const { frames, draw } = drawnScene();
  void frames.giveWayTo(new Promise(() => {}));
  let hasRun = false;
  const turn = frames.turn().then(() => (hasRun = true));
  while (vi.getTimerCount() === 0) await new Promise(setImmediate);
  await vi.advanceTimersByTimeAsync(150);
  expect(hasRun).toBe(false);
  draw();
  await vi.advanceTimersByTimeAsync(50);
  await turn;
});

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

test("a long task between a build and its shaders does not end the loading screen", async () => {
  const { engine, frames } = compilingScene();
  engine.compiled = true;
  await frames.giveWayTo(Promise.resolve());
  let isDrawn = false;
  const drawnAtTurn = frames.turn().then(() => isDrawn);
  for (const until = performance.now() + 200; performance.now() < until;);
  await sleep(10);
  engine.compiled = false;
  await sleep(200);
  isDrawn = engine.compiled = true;
  expect(await drawnAtTurn).toBe(true);
});

test("a prefetch waits while a loading screen's models are being built", async () => {
  const { engine, frames } = compilingScene();
  engine.compiled = true;
  let isBuilt = false;
  void frames.giveWayTo(sleep(500).then(() => (isBuilt = true)));
  expect(await frames.turn().then(() => isBuilt)).toBe(true);
});
