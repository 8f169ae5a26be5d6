import { unpackWorkerUrl } from "../../inference/browser/runtime-files.js";
import { WorkerClient } from "../../inference/browser/worker-client.js";
import { absolute } from "../interception/urls.js";
import type { UNPACK_COMMANDS } from "./unpack-commands.js";

export type UnpackWorker = WorkerClient<typeof UNPACK_COMMANDS>;

/** Its script lies beside the other worker's, wherever the game has put that. */
export function startUnpackWorker(workerUrl: string | undefined): UnpackWorker {
  return new WorkerClient({
    url: () => (workerUrl ? new URL("unpack.js", absolute(workerUrl)).href : unpackWorkerUrl()),
    fallback: async () => (await import("./unpack-commands.js")).UNPACK_COMMANDS,
  });
}
