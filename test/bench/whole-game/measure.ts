import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { figuresOf, seconds, type Visit } from "../../../src/audit/figures.js";
import { hostFolder } from "../../../src/audit/folder-host.js";
import { Player } from "../../../src/audit/player.js";
import type { DeviceProfile } from "../../../src/util/profiles.js";
import { ARMS } from "./build.js";

export interface Plan {
  readonly profile: DeviceProfile;
  /** Return visits after each first visit, for each policy. */
  readonly returns: number;
  /** The folder for screenshots. */
  readonly out: string;
}

export interface Visits {
  readonly first: Visit[];
  readonly return: Visit[];
  readonly returnUnderLru: Visit[];
}

const PHONE = { width: 844, height: 390 };

/** One new player's first visit and return visits. It returns the browser's version. */
export async function measureArm(
  name: string,
  dist: string,
  plan: Plan,
  visits: Visits,
): Promise<string> {
  const { profile, returns, out } = plan;
  const host = await hostFolder(dist, profile);
  const player = new Player();
  const visit = async (which: keyof Visits) => {
    const recording = await player.visit({
      url: host.url,
      keyHash: host.keyHash,
      profile,
      viewport: PHONE,
      playMark: "play",
      skipsLoads: true,
      policy: which === "returnUnderLru" ? "lru" : undefined,
      timeoutMs: 300_000,
      settleMs: 300_000,
      // Software rendering draws a frame or two a second, and levels are swapped between frames.
      stillMs: ARMS[name].comparesPolicies ? 12_000 : undefined,
    });
    const figures = figuresOf(recording, profile);
    const refused = figures.downloads.find(({ status }) => status >= 400);
    const fault =
      recording.errors[0] ?? refused?.url ?? (!recording.isSettled && "it never settled");
    if (fault) throw new Error(`The game went wrong in the arm ${name}: ${fault}`);
    console.error(`${name}, ${which}: ${seconds(figures.playMs)}`);
    visits[which].push(figures);
    return recording;
  };
  try {
    const { screenshot, browserVersion } = await visit("first");
    const { totalBytes } = visits.first.at(-1)!;
    if (Math.abs(totalBytes / host.sentBytes - 1) > 0.02) {
      throw new Error(
        `The audit counted ${totalBytes} bytes, but the host sent ${host.sentBytes}.`,
      );
    }
    mkdirSync(out, { recursive: true });
    if (screenshot) writeFileSync(join(out, `${name}.png`), screenshot);
    const policies = [
      "return",
      ...(ARMS[name].comparesPolicies ? ["returnUnderLru"] : []),
    ] as (keyof Visits)[];
    // Chromium keeps compiled code only from a script's second run, so the policies take turns to go first.
    if (visits.first.length % 2 === 0) policies.reverse();
    for (let round = 0; round < returns; round++, policies.reverse()) {
      for (const which of policies) await visit(which);
    }
    return browserVersion;
  } finally {
    player.dispose();
    host.close();
  }
}
