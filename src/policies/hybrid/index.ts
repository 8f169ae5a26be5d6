export { hybrid, type HybridOptions } from "./hybrid.js";
