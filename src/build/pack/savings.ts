import { formatSize } from "../../util/size.js";
import { bytesOf, type PackedModel, type PackResult } from "./pack.js";

/** A folder may hold thousands of models, so only the largest get a row. */
const MAX_ROWS = 20;

/** The table of what packing saved, and which models stay as they are. */
export function formatSavings({ models, assets, manifestPath, parts }: PackResult): string {
  const packed = models.filter((model) => model.parts).sort((a, b) => b.fileBytes - a.fileBytes);
  const others = packed.slice(MAX_ROWS);
  const rows = [
    ["Model", "Original", "First draw", "Complete", "Saved at first"],
    ...packed.slice(0, MAX_ROWS).map((model) => rowOf(model.id, [model])),
    ...(others.length > 0 ? [rowOf(`${others.length} more`, others)] : []),
    rowOf("Total, with shared parts once", packed),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const table = rows.map((row) =>
    row.map((cell, at) => (at ? cell.padStart(widths[at]) : cell.padEnd(widths[at]))).join("  "),
  );
  const unchanged = models.flatMap(({ id, reason }) =>
    reason ? `Unchanged: ${id}, because ${reason.replace(/\p{Cc}+/gu, " ")}.` : [],
  );
  const counts =
    `${packed.length} of ${models.length} model(s) packed into ${parts.length} part(s), ` +
    `and ${assets.length - models.length} other file(s) listed`;
  return [packed.length > 0 ? table : [], unchanged, [`Wrote ${manifestPath}: ${counts}.`]]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}

function rowOf(label: string, models: readonly PackedModel[]): string[] {
  const distinctBytes = (which: "first" | "rest"): number => {
    const parts = models.flatMap((model) => model.parts?.[which] ?? []);
    return bytesOf([...new Map(parts.map((part) => [part.name, part])).values()]);
  };
  const original = models.reduce((sum, { fileBytes }) => sum + fileBytes, 0);
  const first = distinctBytes("first");
  const sizes = [original, first, first + distinctBytes("rest")].map(formatSize);
  return [label, ...sizes, `${Math.floor(100 * (1 - first / original))}%`];
}
