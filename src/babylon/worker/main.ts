// scripts/build/runtime.js bundles this as runtime/prepare.js.
import { Rpc } from "../../core/rpc.js";
import type { Decoders } from "../../prepare/buffer-views.js";
import { ModelCommands } from "./commands.js";

const page: Rpc<Decoders> = new Rpc<Decoders>(
  self,
  new ModelCommands({
    decodeMeshopt: (jobs) => page.call("decodeMeshopt", [jobs]),
    decodeDraco: (jobs) => page.call("decodeDraco", [jobs]),
  }),
);
