export { record, type Recordable, type Recording, type RecordOptions } from "./record.js";
