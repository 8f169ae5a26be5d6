import { expect, test, vi } from "vitest";
import { lazyPolicy, learned, route } from "../../../src/policies/predictive/lazy.js";
import * as eager from "../../../src/policies/predictive/index.js";
import { lru } from "../../../src/policies/lru.js";
import { simulate } from "../../../src/sim/simulate.js";
import { roadSession } from "../../support/road-session.js";

const [a, b, c] = ["a", "b", "c"].map((id, index): any => ({ id, index }));

/** A policy that was started, and whose code arrives when the test says so. */
function waiting() {
  const code: any = {};
  const policy = lazyPolicy(
    "slow",
    () => new Promise((arrive, fail) => Object.assign(code, { arrive, fail })),
  );
  const evictor = policy.evictor({ isPinned: (asset) => asset === b } as any);
  const host: any = { context: { zone: "vale" }, warn: vi.fn() };
  return { policy, evictor, host, code, started: policy.start!(host) };
}

test.each([
  ["route", route, eager.route],
  ["learned", learned, eager.learned],
] as const)("%s decides the same whether it is fetched or imported", async (_, lazy, imported) => {
  const sessions = [roadSession()];
  const replay = (policy) => simulate(() => sessions, { policy: () => policy(), gpuBudget: 2e7 });
  const counts = await replay(lazy);
  expect(counts).toEqual(await replay(imported));
  expect(counts).not.toEqual(await replay(lru));
});

test("until the code arrives LRU decides, spares pins and is named", () => {
  const { policy, evictor } = waiting();
  for (const asset of [a, b, c]) evictor.add(asset);
  evictor.hit(a);
  expect(policy.name).toBe("slow");
  expect(evictor.victim()).toBe(c);
  expect(policy.name).toBe("lru");
});

test("the policy hears of what is held, oldest first, then the context and what it missed", async () => {
  const { policy, evictor, code, started } = waiting();
  policy.onDescribe!(c);
  policy.onRequest!(a, undefined);
  for (const asset of [a, b, c]) evictor.add(asset);
  evictor.remove(c);
  evictor.release(a);
  const heard: string[] = [];
  const hear = (event: string) => (what) => void heard.push(`${event} ${what.id ?? what.zone}`);
  code.arrive({
    name: "arrived",
    evictor: () => ({ add: hear("add") }),
    onContext: hear("context"),
    onDescribe: hear("describe"),
    onRequest: hear("request"),
  });
  await started;
  expect(heard).toEqual(["add b", "add a", "context vale", "describe c", "request a"]);
  expect(policy.name).toBe("arrived");
});

test("code that fails to load is one warning, and LRU carries on", async () => {
  const { policy, evictor, host, code, started } = waiting();
  code.fail(new Error("offline"));
  await started;
  evictor.add(a);
  expect(host.warn.mock.calls).toMatchObject([
    [{ code: "policy", message: expect.stringContaining("offline") }],
  ]);
  expect([policy.name, evictor.victim()]).toEqual(["lru", a]);
});

test("a policy that arrives after dispose is never started", async () => {
  const { policy, code, started } = waiting();
  const start = vi.fn();
  policy.dispose!();
  code.arrive({ ...lru(), start });
  await started;
  expect(start).not.toHaveBeenCalled();
});
