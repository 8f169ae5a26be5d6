import type { Decoders } from "../../prepare/buffer-views.js";
import { QuestCacheError } from "../../util/errors.js";
import type { LazyModule } from "../../util/lazy-module.js";
import { WorkerClient } from "../../inference/browser/worker-client.js";
import type { ModelCommands } from "./commands.js";

export interface ModelWorkerOptions {
  url(): string;
  readonly database: string;
  readonly code: LazyModule<{ readonly DECODERS: Decoders }>;
  warn(warning: QuestCacheError): void;
}

/** Runs `ModelCommands` in a worker, or on this thread for as long as there is none. */
export class ModelWorker extends WorkerClient<ModelCommands> {
  readonly #close: () => void;

  constructor(options: ModelWorkerOptions) {
    let local: ModelCommands | undefined;
    let isClosed = false;
    const loaded = async (): Promise<Decoders> => {
      const code = await options.code.get();
      if (!code) throw new QuestCacheError("network", "The cache's code has not arrived.");
      return code.DECODERS;
    };
    const decoders: Decoders = {
      decodeMeshopt: async (jobs) => (await loaded()).decodeMeshopt(jobs),
      decodeDraco: async (jobs) => (await loaded()).decodeDraco(jobs),
    };
    super({
      url: () => options.url(),
      locals: decoders,
      setUp: (rpc) => rpc.call("open", [options.database]),
      async fallback(cause) {
        const { ModelCommands } = await import("./commands.js");
        if (local) return local;
        (local = new ModelCommands(decoders)).open(options.database);
        // The cache can end while this code is on its way.
        if (isClosed) local.close();
        const message = `Models are prepared on the main thread for now. ${cause.message}`;
        // Many packaged apps allow no worker, and their developers can do nothing about it.
        if (/^(http|blob|about)/.test(location.protocol)) {
          options.warn(new QuestCacheError("unsupported", message, { cause }));
        }
        return local;
      },
    });
    this.#close = () => {
      isClosed = true;
      local?.close();
    };
  }

  override dispose(): void {
    super.dispose();
    this.#close();
  }
}
