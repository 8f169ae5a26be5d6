export type RuntimeName = "builtin" | "onnxruntime";

/** The options of `QuestCache.attach` that bear on running a policy model. */
export interface RuntimeOptions {
  readonly inference?: "auto" | RuntimeName | undefined;
  readonly workerUrl?: string | undefined;
  readonly wasmUrl?: string | undefined;
  readonly modelUrl?: string | undefined;
  /** With 0, onnxruntime is not kept on the device either. */
  readonly diskBudget?: number | undefined;
}
