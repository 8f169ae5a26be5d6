import { expect, test } from "vitest";
import { parseIsoDate } from "../../../src/trace/format.js";

test("an hour may lack its leading zero, but a day and a month cannot change places", () => {
  expect(parseIsoDate("2026-03-02 9:10:00")).toBe(Date.UTC(2026, 2, 2, 9, 10));
  expect(parseIsoDate("3/2/2026 09:10:00")).toBeNaN();
});
