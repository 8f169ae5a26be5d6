import { checkName, checkObject, checkPositive, optional } from "../util/checks.js";
import { invalid, QuestCacheError } from "../util/errors.js";
import type { Policy } from "../core/policy/policy.js";
import { parseSize, type Size } from "../util/size.js";
import { lazyPolicy, learned, route } from "../policies/predictive/lazy.js";
import { lru } from "../policies/lru.js";

export interface QuestCacheOptions {
  /** What decides to admit, evict and prefetch. `"learned"` by default. */
  policy?: "learned" | "route" | "nearest" | "lru" | Policy;
  /** For parsed models. By default 64 MB for each GB of the device's memory, 128 to 512 MB. */
  gpuBudget?: Size;
  /** JavaScript memory that templates and parked copies may hold. The GPU budget by default. */
  heapBudget?: Size;
  /** For files in IndexedDB. By default a quarter of the origin's quota, up to 1 GB. 0 is off. */
  diskBudget?: Size;
  /** The URL of a folder written by `questcache train`, for the `"learned"` policy. */
  model?: string;
  /**
   * What runs the policy model. By default the built-in evaluator starts, and onnxruntime-web takes
   * over once it is on the device or the link has proved fast and idle.
   */
  inference?: "auto" | "builtin" | "onnxruntime";
  /** Pass `fairShare` from `questcache/fair-share`, so that no group crowds out the others. */
  fairShare?: (policy: Policy) => Policy;
  /** Whether the policy may load models before they are requested. True by default. */
  prefetch?: boolean;
  /**
   * Says which URLs are the same file. It gets an absolute URL, and by default keeps all of it.
   *
   * @example
   * ```ts
   * QuestCache.attach(scene, { key: (url) => url.replace(/\?signature=.*$/, "") });
   * ```
   */
  key?: (url: string) => string;
  /** How long a download may go without data before it fails. 15,000 by default. */
  timeoutMs?: number;
  /** The name of the IndexedDB database. `"questcache"` by default. */
  database?: string;
  /** Hears of faults that the cache works around. By default they go to the console. */
  onWarning?: (warning: QuestCacheError) => void;
  /** A copy of the package's `runtime/worker.js`, with `onnxruntime.js` beside it. */
  workerUrl?: string;
  /** A copy of the package's `runtime/` folder, with its final slash, or onnxruntime's wasm. */
  wasmUrl?: string;
  /** A copy of the package's `models/policy.onnx`. */
  modelUrl?: string;
}

const CHECKS = {
  policy: (_field: string, value: unknown) => value,
  gpuBudget: parseSize,
  heapBudget: parseSize,
  diskBudget: parseSize,
  model: checkName,
  inference(field: string, value: unknown): "auto" | "builtin" | "onnxruntime" {
    if (value === "auto" || value === "builtin" || value === "onnxruntime") return value;
    throw invalid(field, '"auto", "builtin" or "onnxruntime"', value);
  },
  fairShare: checkType<(policy: Policy) => Policy>(
    "function",
    'the function from "questcache/fair-share"',
  ),
  prefetch: checkType<boolean>("boolean", "true or false"),
  key: checkType<(url: string) => string>("function", "a function"),
  timeoutMs: checkPositive,
  database: checkName,
  onWarning: checkType<(warning: QuestCacheError) => void>("function", "a function"),
  workerUrl: checkName,
  wasmUrl: checkName,
  modelUrl: checkName,
} satisfies Record<keyof QuestCacheOptions, unknown>;

type Checked = { readonly [Name in keyof typeof CHECKS]?: ReturnType<(typeof CHECKS)[Name]> };
export type CheckedOptions = Checked & { readonly policy: Policy };

export function checkOptions(value: unknown): CheckedOptions {
  const checked: Record<string, unknown> = {};
  for (const [name, option] of Object.entries(checkObject("options", value))) {
    if (!Object.hasOwn(CHECKS, name)) {
      const message = `${name} is not an option. Use one of: ${Object.keys(CHECKS).join(", ")}.`;
      throw new QuestCacheError("invalid-argument", message);
    }
    checked[name] = optional<unknown>(name, option, CHECKS[name as keyof typeof CHECKS]);
  }
  const policy = createPolicy(checked);
  return { ...checked, policy: (checked as Checked).fairShare?.(policy) ?? policy };
}

function createPolicy({ policy = "learned", model }: Checked): Policy {
  if (policy === "learned") return learned({ model });
  if (model !== undefined) throw invalid("model", 'left out unless policy is "learned"', model);
  if (policy === "route") return route();
  if (policy === "nearest") {
    return lazyPolicy(policy, async () =>
      (await import("../policies/baselines/nearest.js")).nearest(),
    );
  }
  if (policy === "lru") return lru();
  if (typeof (policy as Partial<Policy>).evictor === "function") return policy as Policy;
  throw invalid("policy", '"learned", "route", "lru", "nearest" or a Policy object', policy);
}

function checkType<T>(type: string, expected: string): (field: string, value: unknown) => T {
  return (field, value) => {
    if (typeof value !== type) throw invalid(field, expected, value);
    return value as T;
  };
}

export interface LoadOptions {
  /** Aborting rejects with the code `aborted`. The download stops if nobody else waits for it. */
  signal?: AbortSignal;
  /** Higher goes first among loads that wait. 0 by default. */
  priority?: number;
}

export function checkLoadOptions(options: unknown): LoadOptions {
  const { signal, priority } = checkObject("options", options);
  return {
    signal: optional("signal", signal, (field, value) => {
      if (value instanceof AbortSignal) return value;
      throw invalid(field, "an AbortSignal", value);
    }),
    priority: optional("priority", priority, (field, value) => {
      if (Number.isFinite(value)) return value as number;
      throw invalid(field, "a finite number", value);
    }),
  };
}
