export { showInspector, type Inspector, type InspectorOptions } from "./inspector.js";
