import type { Asset, LatencyProbe, QuestCache } from "../index.js";
import { meterWebGl, type WebGlMeter } from "../playwright/webgl-meter.js";
import { probeLoads, type LoadProbe } from "./load-probe.js";

/** Times are in milliseconds since 1970. `to` is missing while it lasts. */
export interface Span {
  readonly from: number;
  to?: number | undefined;
}

/** A `"flat"` frame holds only rectangles, as a menu does. A `"covered"` one lies under HTML. */
export type Frame = readonly [at: number, shows: "scene" | "flat" | "covered"];

/** What one document has done so far. */
export interface Activity extends Readonly<Pick<LoadProbe, "loads" | "hasEngine">> {
  readonly openedAt: number;
  readonly baseUrl: string;
  readonly frames: Frame[];
  /** Waits for the cache, sounds being decoded, and shaders being made. */
  readonly work: Span[];
  readonly prefetching: Span[];
  /** The part of each long task that goes beyond 50 ms. */
  readonly blocked: Span[];
  /** When each mark was set. */
  readonly marks: [at: number, name: string][];
  /** When the game called `cache.resetStats()`. */
  readonly resets: number[];
  /** What the game asked of a cache. */
  readonly requests: [at: number, url: string][];
  /** The `fallbackReason` of each asset that has one. */
  readonly fallbacks: [url: string, reason: string][];
  readonly hasCache: boolean;
  readonly textureBytes: number;
}

export interface ProbeOptions {
  /** A policy to run in place of the game's own. */
  readonly policy?: string | undefined;
  /** A JavaScript expression that is true once play has begun. */
  readonly playWhen?: string | undefined;
  /** Leaves Babylon's ways of loading untouched, for a visit that needs no advice. */
  readonly skipsLoads?: boolean;
}

/** The mark that the probe notes when `playWhen` first holds. */
export const EXPRESSION_MARK = "questcache:play-when";
/** Gives the document's `Activity` as JSON, which Playwright passes much faster than an object. */
export const READ_ACTIVITY = "globalThis.questcacheProbe?.read()";
/** Resolves once the caches have stored what they have. */
export const FLUSH_CACHES = "globalThis.questcacheProbe?.flush()";

/** The script that runs in every frame before the frame's own. */
export function probeScript({ policy, playWhen = "false", skipsLoads }: ProbeOptions): string {
  const [name, mark] = [policy, EXPRESSION_MARK].map((value) => JSON.stringify(value));
  const loads = skipsLoads ? "{ loads: [], watch() {} }" : `(${String(probeLoads)})()`;
  // Compilers that keep function names, as tsx does, wrap functions in a `__name` helper.
  return `{
    const __name = (value) => value;
    (${String(installProbe)})(${name}, ${mark}, () => (${playWhen}\n), (${String(meterWebGl)})(), ${loads}, ${String(isCovered)});
  }`;
}

/** Whether a loading screen or a menu of HTML hides the canvas. It is sent to the page as text. */
function isCovered(canvas: HTMLCanvasElement): boolean {
  const box = canvas.getBoundingClientRect();
  if (!canvas.checkVisibility({ opacityProperty: true, visibilityProperty: true })) return true;
  const stack = document.elementsFromPoint(box.x + box.width / 2, box.y + box.height / 2);
  const above = stack.slice(0, Math.max(0, stack.indexOf(canvas)));
  // Babylon's own loading screen lets the pointer through, so it is not in that stack.
  const named = document.querySelectorAll("[id*=load i], [class*=load i], [id*=splash i]");
  const passable = [...named].filter((one) => getComputedStyle(one).pointerEvents === "none");
  return [...above, ...passable].some((element) => {
    const { width, height } = element.getBoundingClientRect();
    if (width * height < 0.8 * box.width * box.height || element.contains(canvas)) return false;
    const { backgroundColor, backgroundImage, opacity } = getComputedStyle(element);
    const alpha = Number(/^rgba\(.*, (.*)\)$/.exec(backgroundColor)?.[1] ?? 1);
    const isPicture = backgroundImage.startsWith("url") || element.matches("img, video");
    const isShown = element.checkVisibility({ opacityProperty: true, visibilityProperty: true });
    return isShown && Number(opacity) * (isPicture ? 1 : alpha) > 0.7;
  });
}

/** It is sent to the page as text, and so uses nothing from outside. */
function installProbe(
  policy: string | undefined,
  expressionMark: string,
  hasPlayBegun: () => unknown,
  webGl: WebGlMeter,
  files: LoadProbe,
  isCovered: (canvas: HTMLCanvasElement) => boolean,
): void {
  const [LONG_TASK_MS, POLL_MS, COVER_MS, RECTANGLE_CORNERS] = [50, 20, 100, 6];
  const { timeOrigin } = performance;
  const now = (): number => timeOrigin + performance.now();
  const log: Pick<
    Activity,
    "frames" | "work" | "prefetching" | "blocked" | "marks" | "resets" | "requests"
  > = {
    frames: [],
    work: [],
    prefetching: [],
    blocked: [],
    marks: [],
    resets: [],
    requests: [],
  };
  /** Returns a function that is told when something begins and ends. */
  const switchOf = (spans: Span[]): ((isOn: boolean) => void) => {
    let open: Span | undefined;
    return (isOn) => {
      if (isOn && !open) spans.push((open = { from: now() }));
      if (!isOn && open) [open.to, open] = [now(), undefined];
    };
  };
  const after = (
    owner: object,
    method: string,
    note: (self: never, args: never[], result: never) => void,
  ): void => {
    const original = Reflect.get(owner, method) as ((...args: unknown[]) => never) | undefined;
    if (!original) return;
    Reflect.set(owner, method, function (this: never, ...args: never[]) {
      const result = original.apply(this, args);
      note(this, args, result);
      return result;
    });
  };

  let mostCorners: number | undefined;
  let cover = { at: 0, isOn: false, isScene: false };
  const noteDraw = ({ canvas }: WebGLRenderingContext, corners: number): void => {
    // A frame is one callback, so it ends with that callback.
    if (mostCorners === undefined) {
      queueMicrotask(() => {
        const isScene = (mostCorners ?? 0) > RECTANGLE_CORNERS;
        mostCorners = undefined;
        // A loading screen often appears together with the scene that it hides.
        if (now() - cover.at > COVER_MS || isScene !== cover.isScene) {
          const isOnPage = canvas instanceof HTMLCanvasElement && canvas.isConnected;
          cover = { at: now(), isOn: isOnPage && isCovered(canvas), isScene };
        }
        log.frames.push([now(), cover.isOn ? "covered" : isScene ? "scene" : "flat"]);
      });
    }
    mostCorners = Math.max(mostCorners ?? 0, corners);
  };
  const usedPrograms = new WeakSet<object>();
  const noteShader = (): unknown => log.work.push({ from: now(), to: now() });
  for (const { prototype } of [WebGLRenderingContext, WebGL2RenderingContext]) {
    for (const ending of ["", "Instanced"]) {
      after(prototype, `drawElements${ending}`, (gl, [, count]) => noteDraw(gl, count));
      after(prototype, `drawArrays${ending}`, (gl, [, , count]) => noteDraw(gl, count));
    }
    after(prototype, "linkProgram", noteShader);
    after(prototype, "useProgram", (_, [program]: (object | null)[]) => {
      if (!program || usedPrograms.has(program)) return;
      usedPrograms.add(program);
      noteShader();
    });
  }
  after(BaseAudioContext.prototype, "decodeAudioData", (_, __, decoding: Promise<unknown>) => {
    const set = switchOf(log.work);
    set(true);
    void decoding.catch(() => {}).then(() => set(false));
  });

  const noteEntries = (entries: PerformanceEntryList): void => {
    for (const { entryType, name, startTime, duration } of entries) {
      const at = timeOrigin + startTime;
      if (entryType === "mark") log.marks.push([at, name]);
      else log.blocked.push({ from: at + LONG_TASK_MS, to: at + duration });
    }
  };
  const observer = new PerformanceObserver((list) => noteEntries(list.getEntries()));
  observer.observe({ entryTypes: ["mark", "longtask"] });
  const polling = setInterval(() => {
    try {
      if (!hasPlayBegun()) return;
      log.marks.push([now(), expressionMark]);
      clearInterval(polling);
    } catch {
      // The expression may name what the game has not made yet.
    }
  }, POLL_MS);

  // Weak, so that the scenes that a game has left can be freed.
  const caches: WeakRef<QuestCache>[] = [];
  const assets = new Set<Asset>();
  const probe: LatencyProbe & { read(): string; flush(): Promise<unknown> } = {
    policy,
    onLoad: (_, meshes) => void meshes.catch(() => {}),
    // Reading `cache.ready` here would have the policy fetched before play.
    onAttach(attached) {
      const cache = attached as QuestCache;
      const [setDemand, setPrefetching] = [switchOf(log.work), switchOf(log.prefetching)];
      caches.push(new WeakRef(cache));
      files.watch(cache.scene.offlineProvider);
      cache.observe({
        onRequest: (asset) => void (assets.add(asset), log.requests.push([now(), asset.id])),
        onDemand: setDemand,
        onPrefetching: setPrefetching,
        onPlay: () => void log.resets.push(now()),
      });
      cache.scene.onDisposeObservable.add(() => (setDemand(false), setPrefetching(false)));
    },
    read() {
      noteEntries(observer.takeRecords());
      const { textureBytes } = webGl;
      const facts = {
        openedAt: timeOrigin,
        baseUrl: document.baseURI,
        hasCache: caches.length > 0,
        hasEngine: files.hasEngine,
        loads: files.loads,
        fallbacks: [...assets].flatMap(({ id, fallbackReason }): Activity["fallbacks"] =>
          fallbackReason ? [[id, fallbackReason]] : [],
        ),
      };
      return JSON.stringify({ ...log, ...facts, textureBytes } satisfies Activity);
    },
    flush: () => Promise.allSettled(caches.map(async (cache) => cache.deref()?.settled())),
  };
  Object.assign(globalThis, { questcacheProbe: probe });
}
