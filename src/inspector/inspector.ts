import type { QuestCache } from "../index.js";
import { record } from "../trace/index.js";
import { detailSummary, outsideSummary } from "./detail.js";
import { element, percent } from "./dom.js";
import { decider, gauges } from "./gauges.js";
import { holdings, outsideTable } from "./holdings.js";
import { STYLE } from "./style.js";
import { Timeline } from "./timeline.js";

/** The options of `showInspector`. */
export interface InspectorOptions {
  /** Where the overlay goes. `document.body` by default. */
  readonly parent?: Element;
  /** Whether it starts unfolded. It does by default. */
  readonly open?: boolean;
}

/** An overlay that is on the page. */
export interface Inspector {
  /**
   * The overlay. Style it to move it from the bottom right corner. The custom properties
   * `--questcache-width` and `--questcache-height` set its size when it is unfolded.
   */
  readonly element: HTMLElement;
  /** Removes the overlay and drops the trace that it was recording. */
  dispose(): void;
}

const REFRESH_MS = 500;

/**
 * Shows what a cache holds and how it is doing, and records a trace for export.
 *
 * @example
 * ```ts
 * import { showInspector } from "questcache/inspector";
 *
 * const inspector = showInspector(cache);
 * inspector.dispose();
 * ```
 */
export function showInspector(
  cache: QuestCache,
  { parent = document.body, open = true }: InspectorOptions = {},
): Inspector {
  const recording = record(cache);
  const timeline = new Timeline();
  const stopObserving = cache.observe(timeline);

  const summary = element("summary");
  const figures = element("div", { className: "figures" });
  const held = element("div", {
    className: "held",
    tabIndex: 0,
    role: "group",
    ariaLabel: "Contents",
  });
  const tier = element(
    "select",
    { ariaLabel: "Tier", onchange: refresh },
    new Option("On the GPU", "gpu"),
    new Option("On disk", "disk"),
    new Option("Outside budget", "outside"),
  );
  const filter = element("input", { ariaLabel: "Filter", placeholder: "Filter", oninput: refresh });
  const onclick = (): void => void recording.export().then(save);
  const exporter = element("button", { onclick }, "Export trace");
  const tools = element("div", { className: "row" }, tier, filter, exporter);
  const panel = element("details", { open, ontoggle: refresh }, summary, figures);
  panel.append(timeline.canvas, tools, held);

  function refresh(): void {
    const stats = cache.stats();
    const ready = `${percent(stats.gpuHits, stats.requests)} ready in time`;
    summary.textContent = `QuestCache · ${stats.requests > 0 ? ready : "no requests yet"}`;
    if (!panel.open) return;
    const contents = cache.inspect();
    const outside = contents.outsideTextures();
    figures.replaceChildren(
      ...decider(stats, contents),
      ...gauges(stats, contents.leftoverBytes),
      ...detailSummary(contents),
      ...outsideSummary(outside),
    );
    timeline.draw();
    const name = tier.value === "disk" ? "disk" : "gpu";
    held.replaceChildren(
      tier.value === "outside"
        ? outsideTable(outside, filter.value)
        : holdings(contents, name, filter.value),
    );
  }

  const overlay = element("aside", { ariaLabel: "QuestCache inspector" });
  const shadow = overlay.attachShadow({ mode: "open" });
  // Unlike a style element, a constructed sheet is allowed under a strict content security policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLE);
  shadow.adoptedStyleSheets = [sheet];
  shadow.append(panel);
  keepKeys(panel);
  parent.append(overlay);
  refresh();
  const timer = setInterval(refresh, REFRESH_MS);

  return {
    element: overlay,
    dispose() {
      clearInterval(timer);
      stopObserving();
      recording.stop();
      overlay.remove();
    },
  };
}

/**
 * Keeps keys from the game while someone types in the panel or has reached it by keyboard. After a
 * click on anything but a field they still steer the game, and Escape always hands them back.
 */
function keepKeys(panel: HTMLElement): void {
  let isByKeyboard = false;
  panel.addEventListener("pointerdown", () => (isByKeyboard = false));
  // Moves within a shadow tree reach only the listeners inside it.
  panel.addEventListener("focusin", ({ target }) => {
    isByKeyboard = (target as Element).matches(":focus-visible");
  });
  panel.addEventListener("keydown", (event) => {
    const target = event.target as HTMLElement;
    if (event.key === "Tab" || !(isByKeyboard || target.matches("input, select"))) return;
    event.stopPropagation();
    if (event.key === "Escape") target.blur();
  });
}

function save(trace: Blob): void {
  const href = URL.createObjectURL(trace);
  element("a", { href, download: "questcache-trace.jsonl" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
