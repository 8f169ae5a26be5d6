export { fairShare, type FairShareOptions } from "./fair-share.js";
