import type { PreparedModel } from "../../prepare/prepared-model.js";
import { animationClasses, ClipSet } from "../clone/clip-set.js";
import { checkContents } from "../internals/check-contents.js";
import { checkGroup } from "../internals/rigs.js";
import { loadPrepared, type PreparedLoad } from "./load-prepared.js";
import { disposeLoaded } from "./run-loader.js";
import { SharedTemplate, type TemplateParts } from "./template.js";
import { startWorkTimer } from "./work-timer.js";

/** `identify` is asked after the parse, which may have met files that were not foreseen. */
export async function buildTemplate(
  model: PreparedModel,
  load: PreparedLoad,
  identify: () => Pick<TemplateParts, "key" | "edition">,
): Promise<SharedTemplate> {
  const classes = model.clips.length > 0 ? await animationClasses() : undefined;
  const timer = load.turn && startWorkTimer(load.turn);
  const loaded = await loadPrepared(model, { ...load, turn: timer?.turn });
  try {
    await timer?.turn();
    checkContents(loaded.contents);
    if (classes) {
      const group = new classes.AnimationGroup("", load.scene);
      group.dispose();
      checkGroup(group);
    }
    const template = new SharedTemplate({
      ...identify(),
      loaded,
      clips: classes && new ClipSet(model, loaded.contents, load.spec.settings.options, classes),
      geometryBytes: model.geometry.byteLength,
    });
    template.workMs = timer?.workMs();
    return template;
  } catch (error) {
    disposeLoaded(loaded);
    throw error;
  }
}
