import type { Source } from "../index.js";

/** From Okabe and Ito's palette, which stays distinct under colour blindness. */
export const COLOURS: Record<Source, string> = {
  gpu: "#00b887",
  disk: "#f0e442",
  network: "#f0702a",
};

export const STYLE = `
:host { position: fixed; right: 8px; bottom: 8px; z-index: 1000; }
* { box-sizing: border-box; }
details { width: var(--questcache-width, min(330px, 100vw - 16px));
  max-height: var(--questcache-height, 70vh); overflow: auto; padding: 0 10px;
  border-radius: 10px; background: #141a26f0; color: #e9edf5; color-scheme: dark;
  font: 12px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums; }
details:not([open]) { width: auto; }
summary { padding: 10px 0; font-weight: 600; cursor: pointer; }
p { margin: 6px 0 2px; }
.row { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 6px 8px; }
.figures .row { gap: 0 8px; }
.notice { color: #ffb199; }
.dim, th { color: #a3aec4; font-weight: 400; }
.bar { display: flex; height: 8px; border-radius: 4px; overflow: hidden; background: #2c3548; }
.key::before { content: "●"; margin-right: 3px; color: var(--colour); }
canvas { display: block; width: 100%; height: 76px; margin: 8px 0; border-radius: 4px; background: #0b0f18; }
.held { max-height: 132px; margin: 6px 0 10px; overflow: auto; }
table { width: 100%; border-collapse: collapse; table-layout: fixed; text-align: left; }
th:nth-child(1) { width: 34%; }
th:nth-child(2) { width: 5.2em; }
td { padding: 0 4px 0 0; overflow: hidden; white-space: nowrap; text-overflow: ellipsis; vertical-align: top; }
td:last-child { white-space: normal; overflow-wrap: anywhere; }
td div { white-space: pre-line; }
button, input, select { min-width: 0; padding: 4px 8px; border: 0; border-radius: 5px;
  background: #2c3548; color: inherit; font: inherit; }
input { flex: 1 0 5em; width: 5em; }
button, select { flex: none; cursor: pointer; }
`;
