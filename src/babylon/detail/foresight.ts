import type { Observer, SharpeningPlan } from "../../core/policy/policy.js";
import type { GpuImage } from "../images/gpu-image.js";
import type { Contents } from "../internals/contents.js";
import type { Core } from "../loading/job.js";
import type { Needs } from "./mesh-needs.js";
import type { NeedWatcher } from "./need-watcher.js";
import { measureMeshes } from "./scene-needs.js";
import type { View } from "./screen-size.js";

/** In this view a unit covers one pixel, wherever it is. */
const UNIT_VIEW: View = {
  position: [0, 0, 0],
  pixelsPerUnit: 1,
  isOrthographic: true,
  near: 0,
  area: Infinity,
  steepest: [1, 1],
};
/** Even a player without a camera behind them stops this far from things. */
const LEAST_DISTANCE = 1.5;

/** Turns a policy's plan into the sizes that images will soon need. */
export class Foresight implements Observer {
  /** The longest side for each image, the soonest first. */
  sides = new Map<GpuImage, number>();
  readonly #core: Core;
  readonly #watcher: NeedWatcher;
  readonly #onChange: () => void;
  /** What each template needs in the unit view. It fills as the template is measured. */
  readonly #unitNeeds = new WeakMap<Contents, Needs>();
  #plan: SharpeningPlan | undefined;
  #isRequestWaiting = false;

  constructor(core: Core, watcher: NeedWatcher, onChange: () => void) {
    this.#core = core;
    this.#watcher = watcher;
    this.#onChange = onChange;
  }

  /** Whether a level may download beside the policy's prefetches. One that is missed in view always may. */
  mayShareLink(isMissed: boolean): boolean {
    return (isMissed || !!this.#plan?.mayShareLink) && !this.#isRequestWaiting;
  }

  onDemand(waiting: boolean): void {
    this.#isRequestWaiting = waiting;
  }

  /** The next measurement of the screen brings a new plan of levels, which takes this in. */
  onSharpen(plan: SharpeningPlan): void {
    const { templates, context } = this.#core;
    const scenes = [...this.#watcher.scenes.values()].sort((a, b) => b.drawnAt - a.drawnAt);
    const view = scenes[0]?.views.find(({ isOrthographic }) => !isOrthographic);
    this.#plan = plan;
    this.sides = new Map();
    if (!view) return;
    const { position = view.position } = context;
    const behind = Math.hypot(...view.position.map((at, axis) => at - (position?.[axis] ?? at)));
    for (const { asset, distance } of plan.sights) {
      const contents = templates.newest(asset)?.contents;
      const pixelsPerUnit = view.pixelsPerUnit / Math.max(distance, behind, LEAST_DISTANCE);
      for (const [gpu, { pixels }] of contents ? this.#unitNeedsOf(contents) : []) {
        this.sides.set(gpu, Math.max(this.sides.get(gpu) ?? 0, pixels * pixelsPerUnit));
      }
    }
  }

  #unitNeedsOf(contents: Contents): Needs {
    const known = this.#unitNeeds.get(contents);
    if (known) return known;
    const needs: Needs = new Map();
    this.#unitNeeds.set(contents, needs);
    void this.#watcher.run(measureMeshes(contents.meshes, [UNIT_VIEW], needs)).then(() => {
      if (needs.size === 0) return;
      if (this.#plan) this.onSharpen(this.#plan);
      this.#onChange();
    });
    return needs;
  }
}
