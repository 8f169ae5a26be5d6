import type { Page } from "@playwright/test";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { AssetEvent } from "../../../src/trace/events.js";
import { readTraces } from "../../../src/trace/read.js";
import { inBrowser, warmScripts } from "./browser.js";
import { MANIFEST, prepareArt, urlOf, WORK_FOLDER, type Edition } from "./replay-art.js";
import type { Outcome, Run } from "./replay-report.js";
import { storedModels } from "./session.js";

/** Each model's sizes by its id. Models that no earlier run has measured are loaded in a browser. */
export async function measureSizes(
  edition: Edition,
  ids: string[],
): Promise<Record<string, AssetEvent>> {
  const file = join(WORK_FOLDER, `sizes-${edition}.json`);
  const sizes = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {};
  if (ids.every((id) => id in sizes)) return sizes;
  // The keys of shared parts hold within one recording only, so everything is measured again.
  const all = [...new Set([...Object.keys(sizes), ...ids])];
  const idsByUrl = new Map(all.map((id) => [urlOf(id, edition), id]));
  const serve = prepareArt(edition, all);
  const recording = await inBrowser(async (open, server) => {
    serve(server);
    return (await open()).page.evaluate(
      ({ urls, options }) => modules.replay.survey(urls, options),
      {
        urls: [...idsByUrl.keys()],
        options: optionsFor(edition),
      },
    );
  });
  const folder = mkdtempSync(join(WORK_FOLDER, "survey-"));
  writeFileSync(join(folder, "survey.jsonl"), recording);
  for await (const events of readTraces([join(folder, "survey.jsonl")])()) {
    for (const event of events) {
      const id = event.type === "asset" && idsByUrl.get(event.id);
      if (id) sizes[id] = { ...event, id };
    }
  }
  rmSync(folder, { recursive: true });
  writeFileSync(file, JSON.stringify(sizes));
  return sizes;
}

/** Plays one arm in a browser profile of its own. */
export function playInBrowser(run: Run, records: boolean): Promise<Outcome & { trace?: string }> {
  const { arm, scenario, gpuBudget, profile } = run;
  const rename = (item: any) => ({ ...item, id: item.id && urlOf(item.id, arm.edition) });
  const { assets, events } = run.session;
  const session = { ...run.session, assets: assets.map(rename), events: events.map(rename) };
  const stored = storedModels(session, scenario);
  const options = { ...optionsFor(arm.edition), policy: arm.policy, gpuBudget };
  const loadsAll = scenario.visit === "return" || (arm.policy && arm.policy !== "lru");
  const ids = (loadsAll ? assets : events).flatMap(({ id }) => id ?? []);
  const serve = prepareArt(arm.edition, new Set(ids));
  const call = (page: Page, step: "fillDisk" | "play", input: object) =>
    page.evaluateHandle(
      ({ step, input, library, options, records }) =>
        modules.replay[step](input, library && (modules[library] ?? Q), options, records),
      { step, input, library: arm.library, options, records },
    );
  return inBrowser(
    async (open, server) => {
      serve(server);
      if (stored.length > 0) {
        const { page } = await open();
        await call(page, "fillDisk", stored);
        await page.close();
      }
      const { page, meter, slowTo } = await open();
      await warmScripts(page);
      await slowTo!(profile);
      const finish = await call(page, "play", session);
      const { waits, blockedMs, gpuHits, downloadedBytes } = await meter!.read();
      const rest = await finish.evaluate((finish) => finish());
      return { waits, blockedMs, gpuHits, downloadedBytes, ...rest };
    },
    { metered: true },
  );
}

function optionsFor(edition: Edition): object {
  return edition === "packed" ? { manifest: MANIFEST } : {};
}
