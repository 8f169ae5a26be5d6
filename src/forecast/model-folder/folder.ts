import { checkAmount, checkName, checkObject } from "../../util/checks.js";
import { invalid, messageOf, QuestCacheError } from "../../util/errors.js";
import type { Model, Runtime } from "../../core/ports.js";

/** A folder holds a network, and a table that says what the network's numbers stand for. */
export const NETWORK_FILE = "policy.onnx";
export const TABLE_FILE = "policy.json";
export const TABLE_VERSION = 1;

/** How one method reads its folder. */
export interface Format<Table> {
  readonly method: string;
  /** Throws if the record is damaged. */
  read(record: Record<string, unknown>): Table;
  /** Runs the network once, and rejects if it does not fit the table. */
  probe(trained: Trained<Table>): Promise<unknown>;
}

export interface Trained<Table> {
  readonly table: Table;
  readonly model: Model;
}

export type Opener<Table> = (runtime: Runtime) => Promise<Trained<Table>>;

/** Opens a folder that `questcache train --method` wrote. */
export function folderOpener<Table>(format: Format<Table>, folder: unknown): Opener<Table> {
  if (typeof folder !== "string" || folder === "") {
    const expected = `the URL of a folder from "questcache train --method ${format.method}"`;
    throw invalid("model", expected, folder);
  }
  const base = folder.replace(/\/?$/, "/");
  return async (runtime) => {
    const table = readTable(format, await runtime.read(base + TABLE_FILE), base + TABLE_FILE);
    const trained = { table, model: await runtime.open(base + NETWORK_FILE) };
    try {
      await format.probe(trained);
    } catch (cause) {
      trained.model.dispose();
      throw cause;
    }
    return trained;
  };
}

function readTable<Table>(format: Format<Table>, bytes: Uint8Array, url: string): Table {
  try {
    const record = checkObject("the file", JSON.parse(new TextDecoder().decode(bytes)));
    const method = checkName("method", record.method);
    if (method !== format.method) throw new Error(`it was trained for ${method}.`);
    if (checkAmount("version", record.version) > TABLE_VERSION) {
      throw new Error("a newer release of questcache wrote it.");
    }
    return format.read(record);
  } catch (cause) {
    throw new QuestCacheError("model", `${url} cannot be used: ${messageOf(cause)}`, {
      url,
      cause,
    });
  }
}

/** One output of a run, which must hold `length` numbers. */
export function outputOf(
  outputs: Awaited<ReturnType<Model["run"]>>,
  name: string,
  length: number,
): Float32Array {
  const data = outputs[name]?.data;
  if (data?.length === length && !data.some(Number.isNaN)) return data;
  throw new Error(
    `${NETWORK_FILE} must output ${length} numbers as "${name}" to fit ${TABLE_FILE}.`,
  );
}
