// scripts/build/runtime.js bundles this as runtime/worker.js. A cache starts it twice, to prepare
// models and to run its policy model, so that neither waits for the other.
import type { Rpc } from "../../util/rpc.js";
import { serve } from "../../inference/browser/serve.js";
import { openDenseModel } from "../../inference/builtin/dense-graph.js";
import { InferenceCommands } from "../../inference/inference-commands.js";
import type { Decoders } from "../../prepare/buffer-views.js";
import { ModelCommands } from "./commands.js";

const page: Rpc<Decoders> = serve<Decoders>(
  new ModelCommands({
    decodeMeshopt: (jobs) => page.call("decodeMeshopt", [jobs]),
    decodeDraco: (jobs) => page.call("decodeDraco", [jobs]),
  }),
  new InferenceCommands(openDenseModel),
);
