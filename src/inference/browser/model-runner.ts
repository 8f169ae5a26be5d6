import { QuestCacheError } from "../../util/errors.js";
import type { Model } from "../../core/ports.js";
import { transfer } from "../../util/rpc.js";
import type { InferenceCommands } from "../inference-commands.js";
import type { RuntimeName, RuntimeOptions } from "./runtime-options.js";
import { fetchFile } from "./fetch-file.js";
import type { LinkMonitor } from "./link-monitor.js";
import type { OnnxruntimeCommands } from "./onnxruntime-worker.js";
import * as files from "./runtime-files.js";
import { withoutCredentials } from "./start-worker.js";
import { readStoredWasm, storeWasm } from "./wasm-store.js";
import { WorkerClient } from "./worker-client.js";

type Client = Pick<WorkerClient<InferenceCommands>, "call">;

/** Compiling onnxruntime takes a core, which a loading screen needs until its shaders are done. */
const QUIET_MS = 3_000;

/** Opens models with the built-in evaluator or with onnxruntime-web, each in a worker. */
export class ModelRunner {
  /** What runs the model that was opened last. */
  name: RuntimeName | undefined;
  readonly #options: RuntimeOptions;
  readonly #link: LinkMonitor;
  readonly #signal: AbortSignal;
  #builtin: WorkerClient<InferenceCommands> | undefined;
  #onnxruntime: Promise<Client> | undefined;
  #models = 0;

  constructor(options: RuntimeOptions, link: LinkMonitor, signal: AbortSignal) {
    this.#options = options;
    this.#link = link;
    this.#signal = signal;
  }

  /** A download begins only while no request waits, so it never lengthens a loading screen. */
  async read(url: string, cache?: RequestCache): Promise<Uint8Array<ArrayBuffer>> {
    await this.#link.until(() => !this.#link.requesting);
    return fetchFile(url, this.#signal, cache);
  }

  async open(location: string): Promise<Model> {
    const { inference = "auto", workerUrl = files.workerUrl() } = this.#options;
    const builtin =
      inference === "onnxruntime"
        ? undefined
        : (this.#builtin ??= new WorkerClient(workerUrl, this.#signal));
    const bytes = await this.read(location);
    const id = this.#models++;
    const opensIn = (client: Client): Promise<boolean> =>
      client.call("openModel", [id, bytes, location]);
    const inOnnxruntime = async (stored?: Uint8Array<ArrayBuffer>): Promise<Client> => {
      const client = await (this.#onnxruntime ??= this.#startOnnxruntime(stored));
      await opensIn(client);
      return client;
    };

    let client: Client;
    if (builtin && (await opensIn(builtin))) client = builtin;
    else if (inference !== "builtin") client = await inOnnxruntime();
    else {
      const message = `${location} is not made of dense layers alone. Set inference to "auto".`;
      throw new QuestCacheError("model", message, { url: location });
    }
    const use = (next: Client): void => {
      client = next;
      this.name = next === builtin ? "builtin" : "onnxruntime";
    };
    use(client);
    if (client === builtin && inference === "auto") {
      // The model runs already, so it is no fault if onnxruntime never takes over.
      this.#whenOnnxruntimeIsCheap()
        .then(inOnnxruntime)
        .then(use, () => {});
    }
    return {
      run: (inputs) => client.call("runModel", [id, inputs]),
      dispose: () => void client.call("closeModel", [id]).catch(() => {}),
    };
  }

  /** Gives the wasm if it is on the device. Without a disk budget it would be fetched on each visit. */
  async #whenOnnxruntimeIsCheap(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    if (this.#options.diskBudget === 0) throw new Error("it could not be kept");
    await this.#link.quietFor(QUIET_MS);
    const stored = await readStoredWasm();
    if (!stored) await this.#link.until(() => this.#link.isFastAndIdle);
    this.#signal.throwIfAborted();
    return stored;
  }

  async #startOnnxruntime(optional: Uint8Array<ArrayBuffer> | undefined): Promise<Client> {
    const { script, wasm: url } = onnxruntimeFiles(this.#options);
    const keeps = this.#options.diskBudget !== 0;
    const client = new WorkerClient<OnnxruntimeCommands>(script, this.#signal);
    const installs = (file: Uint8Array<ArrayBuffer>): Promise<boolean> =>
      client.call("install", transfer<[typeof file]>([file], [file.buffer]));
    try {
      await client.call("probe", []);
      const stored = optional ?? (keeps ? await readStoredWasm() : undefined);
      if (stored && (await installs(stored))) return client as Client;
      // The second try gets round a bad copy in the browser's own cache.
      for (const cache of optional ? [] : (["default", "reload"] as const)) {
        const file = await this.read(url, cache);
        if (keeps) await storeWasm(file);
        if (await installs(file)) return client as Client;
      }
      if (keeps) await storeWasm();
      const message = `The ONNX runtime at ${url} is damaged or incomplete. Deploy its files again.`;
      throw new QuestCacheError("corrupt", message, { url });
    } catch (error) {
      client.stop();
      this.#onnxruntime = undefined;
      throw error;
    }
  }
}

function onnxruntimeFiles({ workerUrl, wasmUrl }: RuntimeOptions): {
  script: string;
  wasm: string;
} {
  const beside = workerUrl && new URL("onnxruntime.js", withoutCredentials(workerUrl)).href;
  return {
    script: beside ?? files.onnxruntimeUrl(),
    wasm: wasmUrl?.replace(/\/$/, "/onnxruntime.gz.wasm") ?? files.wasmUrl(),
  };
}
