/** Stops something that was started. Safe to call late. */
export type Cancel = () => void;

export const NOTHING_TO_CANCEL: Cancel = () => {};
