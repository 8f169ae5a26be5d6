import dracoWasm from "@babylonjs/core/assets/Draco/draco_decoder_gltf.wasm?url";
import dracoWrapper from "@babylonjs/core/assets/Draco/draco_wasm_wrapper_gltf.js?url";
import meshopt from "@babylonjs/core/assets/meshopt/meshopt_decoder.js?url";
import { Engine } from "@babylonjs/core/Engines/engine.js";
import { DracoDecoder } from "@babylonjs/core/Meshes/Compression/dracoDecoder.js";
import { MeshoptCompression } from "@babylonjs/core/Meshes/Compression/meshoptCompression.js";

/** Babylon's decoders come from this server, not from Babylon's CDN. */
export function createEngine(
  canvas: HTMLCanvasElement | OffscreenCanvas,
  antialias: boolean,
): Engine {
  MeshoptCompression.Configuration = { decoder: { url: meshopt } };
  DracoDecoder.DefaultConfiguration = { wasmUrl: dracoWrapper, wasmBinaryUrl: dracoWasm };
  return new Engine(canvas, antialias);
}
