export { BrowserRuntime } from "../../../src/inference/browser/browser-runtime.js";
