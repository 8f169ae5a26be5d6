export { lru } from "../lru.js";
export { fifo } from "./fifo.js";
export { gdsf } from "./gdsf.js";
export { lfu } from "./lfu.js";
export { nearest, type NearestOptions } from "./nearest.js";
export { random } from "./random.js";
export { s3fifo } from "./s3fifo.js";
