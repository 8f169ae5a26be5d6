import { EMPTY_CONTEXT, updateContext, type Context } from "../core/context.js";
import type { Trace, TraceEvent } from "../trace/events.js";

/** Calls `visit` with each event of a trace, and the whole context as it then stands. */
export async function eachEvent(
  trace: Trace,
  visit: (event: TraceEvent, context: Context) => void,
): Promise<void> {
  let context = EMPTY_CONTEXT;
  for await (const events of trace()) {
    for (const event of events) {
      if (event.type === "session")
        context = { ...EMPTY_CONTEXT, viewDistance: event.viewDistance };
      if (event.type === "context") context = updateContext(context, event);
      visit(event, context);
    }
  }
}
