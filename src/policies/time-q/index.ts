export { timeQ, type TimeQOptions } from "./time-q.js";
