import type { ArtSets } from "../content.js";
import { PHONE_BUDGETS, type Activity, type Settings } from "../settings.js";
import { byId, make, setText } from "./dom.js";

type Field = HTMLInputElement | HTMLSelectElement;

export interface LabHost {
  running(): Activity | undefined;
  /** Gets the value of the button that was used, and whether what runs has to start again. */
  onSubmit(button: string, restarts: boolean): void;
}

const ROUTES = 1000;
/** A game goes on when only these change. */
const RACE_ONLY = ["opponent", "visit", "route", "seconds"];
const RESTARTS = { play: "Apply and restart the quest", race: "Apply and restart the race" };
/**
 * By a field's `inputmode`. These are text fields, because a number field may drop a comma and take
 * "1,5" for 15. "1,500" has two readings, so it is refused.
 */
const NUMBERS: Record<string, RegExp | undefined> = {
  numeric: /^\d+$/,
  decimal: /^(\d*\.\d+|\d*,\d\d?|\d+)$/,
};

/**
 * The form in which a designer picks settings. Whenever it is closed, it shows those that are in
 * force, and so does the page's address.
 */
export class Lab {
  /** The fields whose value in the page's address could not be used, each with the reason. */
  readonly refused: string[];
  readonly #dialog = byId<HTMLDialogElement>("lab");
  readonly #form = byId<HTMLFormElement>("settings");
  readonly #picker = byId<HTMLInputElement>("trained");
  readonly #fields = [...this.#form.querySelectorAll<Field>("[name]")];
  readonly #host: LabHost;
  #inForce = new URLSearchParams();
  #trained: File[] = [];

  constructor(sets: ArtSets, host: LabHost) {
    this.#host = host;
    const address = new URLSearchParams(location.search);
    const art = this.#field("art") as HTMLSelectElement;
    if (sets.folder) art.value = address.get("art") === "generated" ? "generated" : "folder";
    else art.options[1].remove();
    this.#field("gpu").value = String(PHONE_BUDGETS.gpuBudget / 1e6);
    this.#field("disk").value = String(PHONE_BUDGETS.diskBudget / 1e6);
    this.#field("route").value = String(Math.floor(Math.random() * ROUTES));
    for (const field of this.#fields) if (field.title) field.after(make("small", "problem"));
    this.refused = this.#show(address);
    this.#apply();

    for (const button of document.querySelectorAll(".open-lab")) {
      button.addEventListener("click", () => {
        this.#revert();
        this.#dialog.showModal();
      });
    }
    byId("close-lab").onclick = () => this.close();
    this.#dialog.oncancel = (event) => {
      // The folder picker's own event bubbles up to here.
      if (event.target !== this.#dialog || this.#edited().length === 0) return;
      event.preventDefault();
      byId("unapplied").hidden = false;
    };
    this.#dialog.onclose = () => this.#dialog.open || this.#revert();
    this.#picker.onchange = () => this.#checkTrained();
    this.#form.oninput = () => this.#review();
    this.#form.onsubmit = ({ submitter }) => {
      const restarts = this.#restarts();
      this.#apply();
      host.onSubmit((submitter as HTMLButtonElement).value, restarts);
    };
  }

  get settings(): Settings {
    const values = [...this.#inForce].map(([name, value]) => [
      name,
      this.#field(name).inputMode ? Number(value) : value,
    ]);
    const prefetch = this.#inForce.get("prefetch") === "on";
    return { ...(Object.fromEntries(values) as Settings), prefetch, trained: this.#trained };
  }

  /** The settings as the form labels them, such as "Policy: Learned. Visit: First visit." */
  get description(): string {
    const sentences = this.#fields.map((field) => `${labelOf(field)}: ${textOf(field)}.`);
    return sentences.join(" ") + (this.#trained.length > 0 ? " With a trained folder." : "");
  }

  /** The query of an address that gives these settings. A picked folder can only be mentioned. */
  get query(): URLSearchParams {
    const trained = this.#trained.length > 0 ? [["trained", "yes"]] : [];
    return new URLSearchParams([...this.#inForce, ...trained]);
  }

  /** One setting as the form names it, such as "First visit". */
  shown(name: keyof Settings): string {
    return textOf(this.#field(name));
  }

  choose(name: keyof Settings, value: string): void {
    this.#inForce.set(name, value);
    this.#revert();
  }

  takeAnotherRoute(): void {
    const step = 1 + Math.floor(Math.random() * (ROUTES - 1));
    this.choose("route", String((this.settings.route + step) % ROUTES));
  }

  /** Drops the edits. */
  close(): void {
    this.#dialog.close();
    this.#revert();
  }

  #apply(): void {
    this.#inForce = new URLSearchParams(this.#fields.map((field) => [field.name, valueOf(field)]));
    this.#trained = [...(this.#picker.files ?? [])];
    this.#show(this.#inForce);
  }

  /** The names of the settings that differ from those in force. */
  #edited(): string[] {
    const fields = this.#fields.filter((field) => valueOf(field) !== this.#inForce.get(field.name));
    const isRepicked = this.#picker.files?.[0] !== this.#trained[0];
    return [...fields.map(({ name }) => name), ...(isRepicked ? ["trained"] : [])];
  }

  #restarts(): boolean {
    const running = this.#host.running();
    const matters = (name: string): boolean => running === "race" || !RACE_ONLY.includes(name);
    return !!running && this.#edited().some(matters);
  }

  #revert(): void {
    const files = new DataTransfer();
    for (const file of this.#trained) files.items.add(file);
    this.#picker.files = files.files;
    this.#picker.setCustomValidity("");
    this.#show(this.#inForce);
  }

  /** A field keeps its value where the given one is not valid. Returns a sentence for each of those. */
  #show(values: URLSearchParams): string[] {
    const refused: string[] = [];
    for (const field of this.#fields) {
      const [before, value] = [field.value, values.get(field.name)];
      if (value === null) continue;
      field.value = value;
      if (field.value === value && isValid(field)) continue;
      field.value = before;
      refused.push(
        `"${value}" in the address is not valid for "${labelOf(field)}", and is ignored.`,
      );
    }
    this.#review();
    return refused;
  }

  /** Shows what is wrong with the edits, and has the buttons say what they would do with them. */
  #review(): void {
    for (const field of this.#fields.filter(({ title }) => title)) {
      const problem = isValid(field) ? "" : field.title;
      field.setCustomValidity(problem);
      setText(field.nextElementSibling as HTMLElement, problem);
    }
    const running = this.#host.running();
    setText(byId("apply"), running && this.#restarts() ? RESTARTS[running] : "Apply");
    setText(byId("close-lab"), this.#edited().length > 0 ? "Discard changes" : "Close");
    byId("unapplied").hidden = true;
  }

  #checkTrained(): void {
    const names = [...(this.#picker.files ?? [])].map(({ name }) => name);
    const missing = ["policy.onnx", "atlas.json"].find((name) => !names.includes(name));
    const problem = `This folder has no ${missing}. Pick one that "questcache train" wrote.`;
    this.#picker.setCustomValidity(names.length > 0 && missing ? problem : "");
    this.#picker.reportValidity();
  }

  #field(name: string): Field {
    return this.#form.elements.namedItem(name) as Field;
  }
}

/** A number comes in JavaScript's own spelling. */
function valueOf({ value, inputMode }: Field): string {
  const isNumber = NUMBERS[inputMode]?.test(value.trim());
  return isNumber ? String(Number(value.replace(",", "."))) : value;
}

function isValid(field: Field): boolean {
  const { value, inputMode, dataset } = field;
  if (!inputMode) return true;
  const number = NUMBERS[inputMode]?.test(value.trim()) ? Number(valueOf(field)) : NaN;
  return number >= Number(dataset.min) && number <= Number(dataset.max);
}

function labelOf({ labels, name }: Field): string {
  return labels?.[0].firstChild?.textContent?.trim() ?? name;
}

function textOf(field: Field): string {
  return field instanceof HTMLSelectElement ? field.selectedOptions[0].text : field.value;
}
