// Plays a session in the page, with a game's unchanged `ImportMeshAsync` calls.
import { meterBlocking } from "../demo/page/meters.js";
import type { Session } from "./session.js";

/** Rendering is in software, so frames are few and small, lest they swamp the loads. */
const FRAMES_PER_SECOND = 10;

/** The most that the session's live copies pin at once. */
export async function peakPinnedBytes({ events }: Session): Promise<number> {
  attach({ gpuBudget: "4GB", diskBudget: 0 });
  const live = new Map<string, any[]>();
  let peak = 0;
  for (const { type, id } of events) {
    if (type === "request") live.set(id, [...(live.get(id) ?? []), await load(id)]);
    if (type === "release") discard(live.get(id)!.shift());
    peak = Math.max(peak, cache.stats().gpu.pinnedBytes);
  }
  return peak;
}

/** Attaches the cache. The CPU is slowed between this and `play`. */
export function prepare(session: Session, library: any, options: object) {
  const cache = library?.QuestCache.attach(scene, options);
  cache?.describe(session.assets);
  cache?.setContext({ viewDistance: session.viewDistance });
  scene.useConstantAnimationDeltaTime = false;
  engine.maxFPS = FRAMES_PER_SECOND;
  Object.assign(scene.activeCamera, { radius: 40, minZ: 1 });

  return async function play(speed: number) {
    const live = new Map<string, Promise<any>[]>();
    const waits: { ms: number; id: string }[] = [];
    const loads: Promise<unknown>[] = [];
    const apply = (event: any) => {
      const { type, id, t, position } = event;
      if (type === "context") {
        cache?.setContext(event);
        scene.activeCamera.target.set(...position);
      } else if (type === "release") {
        void live.get(id)!.shift()!.then(discard);
      } else {
        const began = performance.now();
        const loading = load(id).then((copy: any) => {
          if (t > 0) waits.push({ ms: performance.now() - began, id });
          if (position) copy.meshes[0].position.set(...position);
          return copy;
        });
        live.set(id, [...(live.get(id) ?? []), loading]);
        loads.push(loading);
      }
    };
    const blockedSince = meterBlocking();
    session.events.filter(({ t }) => t === 0).forEach(apply);
    await Promise.all(loads);
    await draw();
    engine.runRenderLoop(() => scene.render());
    const began = performance.now();
    for (const event of session.events.filter(({ t }) => t > 0)) {
      const early = began + event.t / speed - performance.now();
      if (early > 0) await sleep(early);
      apply(event);
    }
    await Promise.all(loads);
    const result = { waits, blockedMs: blockedSince(began), stats: cache?.stats() };
    engine.stopRenderLoop();
    await cache?.ready;
    await cache?.settled();
    cache?.dispose();
    await sleep(300);
    return result;
  };
}
