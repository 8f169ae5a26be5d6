// Plays a session in the page, with a game's unchanged `ImportMeshAsync` calls.
import { lacksDetail } from "./replay-blur.js";
import { clairvoyant } from "./replay-clairvoyant.js";
import type { Session } from "./session.js";

/** Rendering is in software, so frames are few and small, lest they swamp the loads. */
const FRAMES_PER_SECOND = 10;
const CLOSE_UP = { width: 360, height: 640, radius: 12 };
const POLL_MS = 250;
/** How long the player stands at the route's end for models in view to become complete. */
const PATIENCE_MS = 60_000;

/** Loads each model, and returns a trace that has their sizes. */
export async function survey(ids: string[], options: object): Promise<string> {
  const recording = modules.trace.record(attach({ ...options, gpuBudget: "4GB" }));
  for (const id of ids) discard(await load(id));
  await cache.settled();
  return (await recording.export()).text();
}

/** Leaves these models and the policy's own files on the device, as earlier visits would have. */
export async function fillDisk(ids: string[], library: any, options: any): Promise<void> {
  const policy = options.policy === "learned" ? "learned" : "lru";
  const cache = library?.QuestCache.attach(scene, { ...options, policy, prefetch: false });
  await cache?.ready;
  for (const id of ids) {
    const copy = await load(id);
    if (options.manifest) await cache.complete(id);
    discard(copy);
  }
  await cache?.settled();
  cache?.dispose();
  await sleep(300);
}

/** Shows the loading screen, and then walks the route. Without a library, Babylon is stock. */
export async function play(session: Session, library: any, options: any, records: boolean) {
  scene.useConstantAnimationDeltaTime = false;
  engine.maxFPS = FRAMES_PER_SECOND;
  Object.assign(scene.activeCamera, { radius: 40, minZ: 1 });
  if (session.isCloseUp) {
    engine.setSize(CLOSE_UP.width, CLOSE_UP.height);
    scene.activeCamera.radius = CLOSE_UP.radius;
  }

  const opened = performance.now();
  const policy = options.policy === "clairvoyant" ? clairvoyant(session) : options.policy;
  const warnings: string[] = [];
  const onWarning = ({ message }: Error) => warnings.push(message);
  const cache = library?.QuestCache.attach(scene, { ...options, policy, onWarning });
  const recording = records && library === Q ? modules.trace.record(cache) : undefined;
  cache?.describe(session.assets);
  cache?.setContext({ viewDistance: session.viewDistance });
  // A cache reports its loads itself.
  const { apply, loads } = createGame(cache, !library);
  session.events.filter(({ t }) => t === 0).forEach(apply);
  await Promise.all(loads);
  await draw();
  const loadingMs = performance.now() - opened;

  // This also resets the cache's statistics, which tells a recording where play begins.
  questcacheProbe.reset();
  engine.runRenderLoop(() => {
    const until = performance.now() + ((session.gameShare ?? 0) * 1000) / FRAMES_PER_SECOND;
    while (performance.now() < until);
    scene.render();
  });
  const began = performance.now();
  const deciders = new Set<string>();
  let completeMs = options.manifest ? undefined : loadingMs;
  const lacking = { blurredMs: 0, wantingMs: 0 };
  let polledAt: number | undefined = began;
  const poll = setInterval(() => {
    if (options.manifest && polledAt) {
      const ms = -polledAt + (polledAt = performance.now());
      if (lacksDetail()) lacking.blurredMs += ms;
      if (!isViewComplete(cache, false)) lacking.wantingMs += ms;
    }
    if (cache) deciders.add(cache.stats().policy.name);
    if (!completeMs && isViewComplete(cache)) completeMs = performance.now() - opened;
  }, POLL_MS);
  for (const event of session.events.filter(({ t }) => t > 0)) {
    const early = began + event.t - performance.now();
    if (early > 0) await sleep(early);
    apply(event);
  }
  await Promise.all(loads);
  polledAt = undefined;

  /** Call it once the reading has been taken. */
  return async function finish() {
    const handedOver = options.policy !== "lru" && deciders.has("lru");
    const trace: string | undefined = await (await recording?.export())?.text();
    const deadline = performance.now() + PATIENCE_MS;
    await until(() => completeMs || performance.now() > deadline);
    clearInterval(poll);
    completeMs ??= Infinity;
    return { loadingMs, completeMs, handedOver, warnings, trace, ...lacking };
  };
}

function createGame(cache: any, reportsLoads: boolean) {
  const live = new Map<string, Promise<any>[]>();
  const loads: Promise<unknown>[] = [];
  const apply = (event: any): void => {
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
      const meshesOf = ({ meshes }: any) => meshes;
      if (reportsLoads) questcacheProbe.onLoad(id, loading.then(meshesOf));
      live.set(id, [...(live.get(id) ?? []), loading]);
      loads.push(loading);
    }
  };
  return { apply, loads };
}

/** Whether every model that the game holds has all its clips, and the textures that the screen needs. */
function isViewComplete(cache: any, countsLoads = true): boolean {
  const view = cache.inspect();
  return view.assets.every(
    (asset: any) =>
      asset.kind !== "model" ||
      view.copies(asset) === 0 ||
      ((view.gpu.has(asset) || !countsLoads) && !view.detail(asset)?.bytesWanted),
  );
}
