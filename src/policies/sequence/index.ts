export { sequence, type SequenceOptions } from "./sequence.js";
