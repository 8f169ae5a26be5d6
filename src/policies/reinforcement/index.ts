export { reinforcement, type ReinforcementOptions } from "./reinforcement.js";
