import type { Random } from "../../util/random.js";
import { FIRST_ASSET, GAP_MS, LENGTH, MASK, tokensOf } from "../../policies/sequence/table.js";
import type { Trace } from "../../trace/events.js";
import { tf } from "../tensorflow.js";
import { pickRows, type TrainableTransformer } from "./algebras.js";

/** A request to predict, and the ones before it, as asset numbers. */
export interface Example {
  readonly history: readonly number[];
  readonly next: number;
}

const MASKED_SHARE = 0.15;
/** One example in this many is also read through a short window, for forward consistency. */
const PAIR_EVERY = 6;
const WINDOW = 5;
/** The paper's α is 1, and this is its β. */
const CONSISTENCY_WEIGHT = 0.2;

/** The requested ids, cut into a new run at each session and at each long pause. */
export async function readRuns(trace: Trace): Promise<string[][]> {
  const runs: string[][] = [];
  let last = -Infinity;
  for await (const events of trace()) {
    for (const event of events) {
      if (event.type === "session") last = -Infinity;
      if (event.type !== "request" && event.type !== "use") continue;
      if (event.t - last > GAP_MS) runs.push([]);
      runs[runs.length - 1].push(event.id);
      last = event.t;
    }
  }
  return runs;
}

/** A batch's tokens, and the rows of its encoding that each task reads. */
export interface Batch {
  readonly tokens: number[];
  /** The [mask] and [pref] rows, and the tokens that they hide. */
  readonly blanks: number[];
  readonly answers: number[];
  /** The [pref] rows of a whole history, and of its last few requests alone. */
  readonly wholes: number[];
  readonly windows: number[];
}

export function batchOf(examples: readonly Example[], random: Random): Batch {
  const batch: Batch = { tokens: [], blanks: [], answers: [], wholes: [], windows: [] };
  const add = (history: readonly number[], next: number): number => {
    tokensOf(history).forEach((token, at) => {
      const isPref = at === LENGTH - 1;
      const masked = token >= FIRST_ASSET && random.chance(MASKED_SHARE);
      if (isPref || masked) {
        batch.blanks.push(batch.tokens.length);
        batch.answers.push(isPref ? FIRST_ASSET + next : token);
      }
      batch.tokens.push(masked ? MASK : token);
    });
    return batch.tokens.length - 1;
  };
  examples.forEach(({ history, next }, index) => {
    const whole = add(history, next);
    if (index % PAIR_EVERY > 0) return;
    batch.wholes.push(whole);
    batch.windows.push(add(history.slice(-WINDOW), next));
  });
  return batch;
}

/** The paper's equation 10: cross-entropy at the blanks, plus 1 − the cosine within each pair. */
export function lossOf(transformer: TrainableTransformer, batch: Batch): tf.Scalar {
  const encodings = transformer.read(batch.tokens);
  const logits = transformer.decode(pickRows(encodings, batch.blanks));
  const logChances = tf.reshape(tf.logSoftmax(logits), [-1, 1]);
  const answered = batch.answers.map((token, row) => row * (logits.shape[1] ?? 0) + token);
  const masked = tf.neg(tf.mean(pickRows(logChances, answered)));
  const [whole, window] = [batch.wholes, batch.windows].map((rows) => pickRows(encodings, rows));
  const dot = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.sum(tf.mul(a, b), 1);
  const cosines = tf.mul(
    dot(whole, window),
    tf.rsqrt(tf.mul(dot(whole, whole), dot(window, window))),
  );
  return tf.add(masked, tf.mul(tf.sub(1, tf.mean(cosines)), CONSISTENCY_WEIGHT));
}
