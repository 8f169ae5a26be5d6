// Plays a session in the page, with a game's unchanged `ImportMeshAsync` calls.
import type { Session } from "./session.js";

/** Rendering is in software, so frames are few and small, lest they swamp the loads. */
const FRAMES_PER_SECOND = 10;

/** The most that the last session's live copies pin at once, and a trace with every asset's sizes. */
export async function survey(sessions: Session[]) {
  const recording = modules.trace.record(attach({ gpuBudget: "4GB", policy: "lru" }));
  let pinnedBytes = 0;
  for (const { events } of sessions) {
    const live = new Map<string, any[]>();
    pinnedBytes = 0;
    for (const { type, id } of events) {
      if (type === "request") live.set(id, [...(live.get(id) ?? []), await load(id)]);
      if (type === "release") discard(live.get(id)!.shift());
      pinnedBytes = Math.max(pinnedBytes, cache.stats().gpu.pinnedBytes);
    }
    [...live.values()].flat().forEach(discard);
  }
  // A policy may prefetch what no session asks for.
  for (const { id } of sessions[0].assets) discard(await load(id));
  await cache.settled();
  return { pinnedBytes, trace: (await (await recording.export()).text()) as string };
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
    const loads: Promise<unknown>[] = [];
    const apply = (event: any) => {
      const { type, id, position } = event;
      if (type === "context") {
        cache?.setContext(event);
        scene.activeCamera.target.set(...position);
      } else if (type === "release") {
        void live.get(id)!.shift()!.then(discard);
      } else {
        const loading = load(id).then((copy: any) => {
          if (position) copy.meshes[0].position.set(...position);
          return copy;
        });
        // This release's cache reports its loads itself.
        if (library !== Q)
          questcacheProbe.onLoad(
            id,
            loading.then(({ meshes }: any) => meshes),
          );
        live.set(id, [...(live.get(id) ?? []), loading]);
        loads.push(loading);
      }
    };
    const opened = performance.now();
    session.events.filter(({ t }) => t === 0).forEach(apply);
    await Promise.all(loads);
    await draw();
    const startupMs = performance.now() - opened;
    const { waits: openingWaits } = await questcacheProbe.read(10_000);
    questcacheProbe.reset();
    const policy = cache?.stats().policy.name;
    engine.runRenderLoop(() => scene.render());
    const began = performance.now();
    for (const event of session.events.filter(({ t }) => t > 0)) {
      const early = began + event.t / speed - performance.now();
      if (early > 0) await sleep(early);
      apply(event);
    }
    await Promise.all(loads);
    const leave = async () => {
      engine.stopRenderLoop();
      await cache?.ready;
      await cache?.settled();
      cache?.dispose();
      await sleep(300);
    };
    return { opening: { startupMs, openingWaits, policy }, leave };
  };
}
