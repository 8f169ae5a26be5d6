export { imitation, type ImitationOptions } from "./imitation.js";
