import type { Random } from "../../util/random.js";
import { INPUTS_2, HORIZONS } from "../../forecast/features.js";
import type { Loss } from "../fit.js";
import { randomLayers, type Layer } from "../mlp.js";
import { OnnxGraph } from "../onnx-graph.js";
import { tf } from "../tensorflow.js";

const HIDDEN_WIDTHS = [96, 48];

export function untrainedLayers(random: Random): Layer[] {
  return randomLayers([INPUTS_2.count, ...HIDDEN_WIDTHS, HORIZONS.length], random);
}

/** Cross-entropy per horizon. Negative targets are unknown and count for nothing. */
export const forecastLoss: Loss = (logits, targets) => {
  const known = tf.cast(tf.greaterEqual(targets, 0), "float32");
  const entropy = tf.sub(tf.softplus(logits), tf.mul(logits, targets));
  return tf.mean<tf.Scalar>(tf.mul(entropy, known));
};

export function exportForecast(layers: readonly Layer[]): Uint8Array {
  const graph = new OnnxGraph();
  const logits = graph.mlp(graph.input(INPUTS_2.name, ["assets", INPUTS_2.count]), layers);
  graph.output("chances", graph.op("Sigmoid", [logits]), ["assets", HORIZONS.length]);
  return graph.toBytes("forecast-2");
}
