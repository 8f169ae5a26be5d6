import type { Observer, Source } from "../index.js";
import { element } from "./dom.js";
import { COLOURS } from "./style.js";

interface Load {
  readonly at: number;
  readonly source: Source;
  /** Undefined for a prefetch, which nobody waited for. */
  readonly waitMs: number | undefined;
}

const SPAN_MS = 30_000;
const MAX_LOADS = 4000;
const [WIDTH, HEIGHT, AXIS] = [620, 152, 120];
const LONGEST_MS = 10_000;

/** The last half minute: a bar for each request, as high as its wait, and a tick for each prefetch. */
export class Timeline implements Observer {
  readonly canvas = element("canvas", {
    width: WIDTH,
    height: HEIGHT,
    role: "img",
    ariaLabel: "Loads of the last 30 seconds, by source and wait",
  });
  #loads: Load[] = [];

  onServe(_asset: unknown, source: Source, waitMs: number): void {
    this.#add(source, waitMs);
  }

  onPrefetch(_asset: unknown, _tier: unknown, source: Source): void {
    this.#add(source, undefined);
  }

  draw(): void {
    const pen = this.canvas.getContext("2d");
    if (!pen) return;
    const now = performance.now();
    const heightOf = (ms: number): number =>
      10 + (AXIS - 10) * Math.sqrt(Math.min(ms / LONGEST_MS, 1));
    pen.clearRect(0, 0, WIDTH, HEIGHT);
    for (const { at, source, waitMs } of this.#loads) {
      const x = (WIDTH - 3) * (1 - (now - at) / SPAN_MS);
      pen.fillStyle = COLOURS[source];
      if (waitMs === undefined) pen.fillRect(x, AXIS + 10, 3, 14);
      else pen.fillRect(x, AXIS, 3, -heightOf(waitMs));
    }
    pen.font = "20px system-ui, sans-serif";
    const label = (text: string, y: number): void => {
      // A dark backing keeps the words legible where bars pass behind them.
      pen.fillStyle = "#0b0f18d0";
      pen.fillRect(4, y - 18, pen.measureText(text).width + 8, 22);
      pen.fillStyle = "#a3aec4";
      pen.fillText(text, 8, y);
    };
    label("waits, last 30 s", 22);
    label("1 s", AXIS - heightOf(1000) - 4);
    label("loaded ahead", HEIGHT - 8);
    pen.fillStyle = "#a3aec450";
    for (const y of [AXIS, AXIS - heightOf(1000)]) pen.fillRect(0, y, WIDTH, 1);
  }

  #add(source: Source, waitMs: number | undefined): void {
    if (this.#loads.length === MAX_LOADS) this.#loads = this.#loads.slice(MAX_LOADS / 2);
    this.#loads.push({ at: performance.now(), source, waitMs });
  }
}
