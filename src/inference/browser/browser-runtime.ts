import { messageOf, QuestCacheError } from "../../core/errors.js";
import type { Observer } from "../../core/policy.js";
import type { Model, Runtime } from "../../core/ports.js";
import { IdleLink } from "./idle-link.js";
import { PieceStore } from "./piece-store.js";
import { modelUrl, wasmPieceUrls, workerUrl } from "./runtime-files.js";
import { startWorker } from "./start-worker.js";
import { WorkerClient } from "./worker-client.js";

export interface RuntimeOptions {
  /** A copy of the package's `runtime/worker.js`. */
  readonly workerUrl?: string | undefined;
  /**
   * A copy of the package's `runtime/` folder, written with its final slash, or of
   * onnxruntime-web's `ort-wasm-simd-threaded.wasm`.
   */
  readonly wasmUrl?: string | undefined;
  /** With 0, the runtime is not kept on the device either. */
  readonly diskBudget?: number | undefined;
}

/** Runs models in a worker. Nothing starts before `open`, and downloads give way to models. */
export function browserRuntime(
  options: RuntimeOptions = {},
): Runtime & Observer & { dispose(): void } {
  const link = new IdleLink();
  const disposed = new QuestCacheError("disposed", "The cache was disposed.");
  let client: WorkerClient | undefined;
  let starting: Promise<WorkerClient> | undefined;
  let modelCount = 0;
  let closed = false;

  async function start(): Promise<WorkerClient> {
    const url = options.workerUrl ?? workerUrl();
    try {
      await link.turn();
      client = new WorkerClient(await startWorker(url, (script) => link.download(script)), url);
      if (closed) throw disposed;
      await client.call("probe", []);
      const pieces = pieceUrls(options.wasmUrl);
      await installWasm(
        client,
        pieces,
        link,
        new PieceStore(pieces.length, options.diskBudget !== 0),
      );
      return client;
    } catch (cause) {
      const error =
        cause instanceof QuestCacheError
          ? cause
          : new QuestCacheError("model", `${url} cannot start: ${messageOf(cause)}`, {
              url,
              cause,
            });
      client?.stop(error);
      throw error;
    }
  }

  async function open(location: string): Promise<Model> {
    // The small file goes first: without it, the large download would be for nothing.
    const bytes = await link.download(location);
    const worker = await (starting ??= start());
    const model = modelCount++;
    await worker.call("open", [model, bytes, location]);
    return {
      run: (inputs) => worker.call("run", [model, inputs]),
      dispose: () => void worker.call("close", [model]).catch(() => {}),
    };
  }

  return {
    get defaultModel() {
      return modelUrl();
    },
    read: (location) => link.download(location),
    open,
    onDemand: (waiting) => link.setBusy("request", waiting),
    onPrefetching: (running) => link.setBusy("prefetch", running),
    dispose() {
      closed = true;
      link.close(disposed);
      client?.stop(disposed);
    },
  };
}

function pieceUrls(wasmUrl: string | undefined): string[] {
  if (wasmUrl === undefined) return wasmPieceUrls();
  if (!wasmUrl.endsWith("/")) return [wasmUrl];
  return wasmPieceUrls().map((_, index) => `${wasmUrl}ort-${`${index}`.padStart(2, "0")}.gz.wasm`);
}

async function installWasm(
  worker: WorkerClient,
  urls: string[],
  link: IdleLink,
  store: PieceStore,
): Promise<void> {
  await store.dropOtherVersions();
  // The second pass gets round a bad copy in the store or in the browser's HTTP cache.
  for (const cache of ["default", "reload"] as const) {
    const pieces = [];
    for (const [index, url] of urls.entries()) {
      let piece = cache === "default" ? await store.get(index) : undefined;
      if (!piece) await store.set(index, (piece = await link.download(url, cache)));
      pieces.push(piece);
    }
    const buffers = pieces.map(({ buffer }) => buffer);
    if (await worker.call("install", [pieces], buffers)) return;
    await store.clear();
  }
  const [url] = urls;
  const message = `The ONNX runtime at ${url} is damaged or incomplete. Deploy its files again.`;
  throw new QuestCacheError("corrupt", message, { url });
}
