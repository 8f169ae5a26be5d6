// Regenerates the tables and plots of docs/paper-checks.md: `npm run papers [-- SECTION...]`.
import { publishSections } from "../report/publish.js";

await publishSections(new URL("../../../docs/paper-checks.md", import.meta.url), {
  grid: async () => (await import("./grid.js")).grid(),
  sequence: async () => (await import("./wardrobe.js")).shopping(),
  hybrid: async () => (await import("./seasons.js")).seasonal(),
  "time-q": async () => (await import("./daily.js")).scheduled(),
  "fair-share": async () => (await import("./groups.js")).sharing(),
  "game-models": async () => (await import("./game.js")).trainOnGame(),
  game: async () => (await import("./game.js")).playGame(),
});
