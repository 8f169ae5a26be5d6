import { WorkerClient } from "../../inference/browser/worker-client.js";
import type { Decoders } from "../../prepare/buffer-views.js";
import { QuestCacheError } from "../../util/errors.js";
import { sleep } from "../../util/tasks.js";
import { dracoDecoder, meshoptDecoder } from "../internals/loader.js";
import type { ModelCommands } from "./commands.js";

export interface ModelWorkerOptions {
  url(): string;
  readonly database: string;
  warn(warning: QuestCacheError): void;
}

/** Runs `ModelCommands` in a worker, or on this thread for as long as there is none. */
export class ModelWorker extends WorkerClient<ModelCommands> {
  readonly #close: () => void;

  constructor(options: ModelWorkerOptions) {
    let local: ModelCommands | undefined;
    let isClosed = false;
    super({
      url: () => options.url(),
      locals: DECODERS,
      setUp: (rpc) => rpc.call("open", [options.database]),
      async fallback(cause) {
        const { ModelCommands } = await import("./commands.js");
        if (local) return local;
        (local = new ModelCommands(DECODERS)).open(options.database);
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

/** How long each decoder may be silent before its jobs are sent again. */
const SILENCE_MS = { meshopt: 1500, draco: 10_000 };
const MAX_RESENDS = 3;

/** Babylon's decoders, as the game has configured them. They have workers of their own. */
const DECODERS: Decoders = {
  decodeMeshopt: (jobs) =>
    resending(meshoptDecoder, SILENCE_MS.meshopt, (decoder) =>
      jobs.map(({ bytes, count, byteStride, mode, filter }) =>
        decoder.decodeGltfBufferAsync(bytes, count, byteStride, mode as never, filter),
      ),
    ),

  decodeDraco: (jobs) =>
    resending(dracoDecoder, SILENCE_MS.draco, (decoder) =>
      jobs.map(({ bytes, ids }) =>
        decoder.decodeMeshToMeshDataAsync(bytes, Object.fromEntries(ids.map((id) => [id, id]))),
      ),
    ),
};

/**
 * Babylon's decoders can lose a job without an error. It closes its meshopt worker a second after
 * any answer, even a new worker that has jobs and is still compiling, and it waits for ever for a
 * Draco worker whose script did not arrive. The first answer counts, so a slow decode still ends.
 */
async function resending<Decoder, Result>(
  getDecoder: (wasSilent: boolean) => Promise<Decoder>,
  silenceMs: number,
  send: (decoder: Decoder) => Promise<Result>[],
): Promise<Result[]> {
  const attempts = [];
  for (let resends = 0; resends <= MAX_RESENDS; resends++) {
    attempts.push(Promise.all(send(await getDecoder(resends > 0).catch(notArrived))));
    const results = await Promise.race([...attempts, sleep(silenceMs * 2 ** resends)]);
    if (results) return results;
  }
  return Promise.race(attempts);
}

/** Babylon's own error is a bare `Event`, which would be taken for a fault of the model. */
function notArrived(cause: unknown): never {
  const reason = cause instanceof Error ? ` ${cause.message}` : "";
  const message = `A decoder did not load. Can Babylon reach its decoders?${reason}`;
  throw new QuestCacheError("network", message, { cause });
}
