import { CODEC_PACKAGES } from "../build/pack/sounds/codecs.js";
import { formatSize } from "../util/checks.js";
import { PROFILES } from "../util/profiles.js";
import { asArguments, asOptions, type Advice } from "./advice.js";
import type { Audit } from "./audit.js";
import { seconds, type Visit } from "./figures.js";
import { KINDS } from "./kinds.js";
import { PLAY_RULES } from "./play.js";
import { describeLimit } from "./limits.js";

export const NO_ADVICE =
  "Nothing that the audit knows of would gain much. Blocked time that is left is mostly the game's own code and shaders.";
const WIDTH = 96;

export function textReport(audit: Audit): string {
  const { advice, notes } = audit;
  const steps = advice.map((one, index) => {
    const body = [wrap(one.reason, WIDTH - 3), one.code].filter(Boolean).join("\n");
    return `${index + 1}. ${headline(one)}\n${indent(body, 3)}`;
  });
  return [
    `${audit.game} ${conditions(audit)}`,
    columns(figureRows(audit), true),
    [playSentence(audit), ...notes].map((text) => wrap(text, WIDTH)).join("\n"),
    columns(limitRows(audit), false),
    advice.length > 0 ? `What would gain most:\n\n${steps.join("\n\n")}` : wrap(NO_ADVICE, WIDTH),
    ...toPaste(audit).map(([title, code]) => `${title}\n\n${indent(code, 2)}`),
  ].join("\n\n");
}

export function conditions({ profile }: Audit): string {
  const { cpuSlowdown, bitsPerSecond, roundTripMs } = PROFILES[profile];
  const cpu = cpuSlowdown > 1 ? `, CPU slowed ${cpuSlowdown}×` : "";
  return `at ${profile}: ${bitsPerSecond / 1e6} Mbit/s, ${roundTripMs} ms a round trip${cpu}`;
}

/** The first row is the header. */
export function figureRows(audit: Audit): string[][] {
  const visits = [audit.first, audit.return];
  const row = (label: string, cell: (visit: Visit) => string): string[] => [
    label,
    ...visits.map(cell),
  ];
  const kinds = KINDS.filter((kind) => visits.some((visit) => visit.bytesByKind[kind] > 0));
  return [
    ["", "First visit", "Return visit"],
    row("Time until play", (visit) => seconds(visit.playMs)),
    row("Downloaded before play", (visit) => formatSize(visit.bytes)),
    ...kinds.map((kind) => row(`  ${kind}`, (visit) => formatSize(visit.bytesByKind[kind]))),
    row("Downloaded in all", (visit) => formatSize(visit.totalBytes)),
    row("Rounds of requests", (visit) => String(visit.rounds)),
    row("Link idle", (visit) => seconds(visit.idleMs)),
    row("Main thread blocked", (visit) => seconds(visit.blockedMs)),
    row("Texture memory", (visit) => formatSize(visit.textureBytes)),
  ];
}

export function limitRows({ portals, budgets }: Audit): string[][] {
  return [["", "Limit", "This game", ""], ...[...portals, ...budgets].map(describeLimit)];
}

export function playSentence({ first, return: again }: Audit): string {
  const other =
    again.playRule === first.playRule
      ? ""
      : ` On the return visit, it is ${PLAY_RULES[again.playRule]}.`;
  const menus = first.menuMs > 0 ? " The time that menus waited for a click is left out." : "";
  return `Play begins with ${PLAY_RULES[first.playRule]}.${other}${menus}`;
}

export function headline({ title, gainMs }: Advice): string {
  return gainMs >= 50 ? `${title} (about ${seconds(gainMs)} sooner)` : title;
}

/** The settings in each form that they can be given in, with a title for each. */
export function toPaste({ settings }: Audit): [title: string, code: string][] {
  if (Object.keys(settings).length === 0) return [];
  const [options, flags] = [asOptions(settings), asArguments(settings)];
  const forms: [string, string][] = settings.pack
    ? [
        [
          "With Vite, add this plugin from questcache/vite:",
          `questcache({\n${indent(options, 2)}\n})`,
        ],
        ["With another bundler, run this before the build:", `npx questcache pack ${flags}`],
        ["Then name the manifest among the cache's options:", 'manifest: "packed/manifest.json",'],
      ]
    : [
        ["With Vite, set these options of the plugin:", options],
        ["With another bundler, give these to questcache pack:", flags],
      ];
  const packages = [settings.progressive && "sharp", settings.compressSounds && CODEC_PACKAGES];
  const needed = packages.filter(Boolean).join(" ");
  const licences = settings.compressSounds
    ? ". WAV needs only opusscript, and the other sound packages have LGPL code, which no player gets"
    : "";
  forms.unshift([
    `Install what the settings need${licences}:`,
    needed && `npm install --save-dev ${needed}`,
  ]);
  return forms.filter(([, code]) => code);
}

function columns(rows: readonly string[][], alignsRight: boolean): string {
  const widths = rows[0].map((_, at) => Math.max(...rows.map((row) => row[at].length)));
  const pad = (cell: string, at: number): string =>
    alignsRight && at > 0 ? cell.padStart(widths[at]) : cell.padEnd(widths[at]);
  return rows.map((row) => row.map(pad).join("   ").trimEnd()).join("\n");
}

function wrap(text: string, width: number): string {
  return text.replace(new RegExp(`(.{1,${width}}|\\S+)(?: |$)`, "g"), "$1\n").trimEnd();
}

function indent(text: string, spaces: number): string {
  return text.replace(/^/gm, " ".repeat(spaces));
}
