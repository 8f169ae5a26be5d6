export { isCopyable } from "../../prepare/copyable.js";
