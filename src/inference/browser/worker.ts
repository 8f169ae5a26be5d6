// The worker's side of browser-runtime.ts. scripts/build/runtime.js bundles it as runtime/worker.js.
import * as ort from "onnxruntime-web/wasm";
import { messageOf } from "../../core/errors.js";
import type { Model, Tensors } from "../../core/ports.js";
import { openSession } from "../session.js";

/** The smallest module with a SIMD instruction, which onnxruntime needs. */
const SIMD_PROBE = new Uint8Array([
  0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0, 10, 10, 1, 8, 0, 65, 0, 253, 15,
  253, 98, 11,
]);

const models = new Map<number, Model>();

const commands = {
  /** Fails on a device or page that could not run the wasm, before anyone downloads it. */
  async probe(): Promise<void> {
    await WebAssembly.compile(SIMD_PROBE);
  },

  /** Takes the wasm, plain or gzipped, in pieces. Answers whether they make a sound module. */
  async install(pieces: Uint8Array<ArrayBuffer>[]): Promise<boolean> {
    let stream = new Blob(pieces).stream();
    const gzipped = pieces[0][0] === 0x1f;
    if (gzipped) stream = stream.pipeThrough(new DecompressionStream("gzip"));
    const wasm = await new Response(stream).arrayBuffer().catch(() => undefined);
    // Gzip has checked its own sum, and validating would take every core from the game once more.
    if (!wasm || !(gzipped || WebAssembly.validate(wasm))) return false;
    ort.env.wasm.wasmBinary = wasm;
    ort.env.wasm.numThreads = 1;
    return true;
  },

  async open(model: number, bytes: Uint8Array, location: string): Promise<void> {
    models.set(model, await openSession(ort, bytes, location));
    // It is compiled by now, and these 15 MB would stay for as long as the worker does.
    ort.env.wasm.wasmBinary = undefined;
  },

  async run(model: number, inputs: Tensors): Promise<Tensors> {
    const open = models.get(model);
    if (!open) throw new Error("The model was disposed.");
    return open.run(inputs);
  },

  async close(model: number): Promise<void> {
    models.get(model)?.dispose();
    models.delete(model);
  },
};

export type Commands = typeof commands;

export interface Call {
  readonly id: number;
  readonly command: keyof Commands;
  readonly args: readonly unknown[];
}

export interface Reply {
  readonly id: number;
  readonly value?: unknown;
  readonly error?: string;
}

async function answer({ id, command, args }: Call): Promise<Reply> {
  try {
    return { id, value: await Reflect.apply(commands[command], commands, args) };
  } catch (error) {
    return { id, error: messageOf(error) };
  }
}

// One call at a time, so that a model is never closed in the middle of a run.
let previous = Promise.resolve();
addEventListener("message", ({ data }: MessageEvent<Call>) => {
  previous = previous.then(async () => postMessage(await answer(data)));
});
