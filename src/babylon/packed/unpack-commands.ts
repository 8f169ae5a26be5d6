// The slow work on manifests and parts. It runs in a worker, or on the page where none can start.
import { splitManifest, type SplitManifest } from "../../packed/split-manifest.js";
import { unpackClips, unpackModel } from "../../packed/unpack.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import { transfer } from "../../util/rpc.js";

export const UNPACK_COMMANDS = {
  async splitManifest(data: Blob): Promise<SplitManifest> {
    const manifest = await splitManifest(data);
    return transfer(manifest, manifest.batches?.map(({ buffer }) => buffer) ?? []);
  },
  unpackClips,
  async unpackModel(first: readonly ArrayBuffer[]): Promise<PreparedModel> {
    const model = await unpackModel(first);
    return transfer(model, [model.geometry]);
  },
};
