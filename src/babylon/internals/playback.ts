import type { RuntimeAnimation } from "@babylonjs/core/Animations/runtimeAnimation.js";
import { fieldsOf, type Fields } from "./members.js";

/** What a playback moves. Its public `target` is empty until it has first written a value. */
export function targetOf(playback: RuntimeAnimation): Fields | undefined {
  return (fieldsOf(playback)._directTarget as Fields | null) ?? undefined;
}
