import type { Command } from "commander";

export function addLevel(program: Command): void {
  program
    .command("level")
    .description("Split a level into a model for each distinct object, and placements.json.")
    .argument("<file>", "the level, as .gltf or .glb")
    .requiredOption("--out <dir>", "the folder to write to")
    .addHelpText("after", "\nExample:\n  questcache level town.glb --out public/levels/town")
    .action(async (file: string, { out }: { out: string }) => {
      // Its libraries are large, and the other commands do without them.
      await (await import("../build/level/write-level.js")).writeLevel(file, out);
    });
}
