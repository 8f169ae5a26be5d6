// What lazy.ts imports on demand. One module for both, so that bundlers make one chunk and one request of it.
export { learned } from "./learned.js";
export { route } from "./route.js";
