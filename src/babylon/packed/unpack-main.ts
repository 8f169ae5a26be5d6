// scripts/build/runtime.js bundles this as runtime/unpack.js.
import { serve } from "../../inference/browser/serve.js";
import { UNPACK_COMMANDS } from "./unpack-commands.js";

serve(UNPACK_COMMANDS);
