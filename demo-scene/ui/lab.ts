import type { ArtSets } from "../content.js";
import { BUDGETS, type Settings } from "../settings.js";
import { byId, make } from "./dom.js";

type Field = HTMLInputElement | HTMLSelectElement;

const ROUTES = 1000;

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
  #inForce = new URLSearchParams();
  #trained: File[] = [];

  /** `onSubmit` gets the value of the button that was used, and whether any setting has changed. */
  constructor(sets: ArtSets, onSubmit: (button: string, hasChanged: boolean) => void) {
    const address = new URLSearchParams(location.search);
    const art = this.#field("art") as HTMLSelectElement;
    if (sets.folder) art.value = address.get("art") === "generated" ? "generated" : "folder";
    else art.options[1].remove();
    art.onchange = () => this.#resetBudgets();
    this.#resetBudgets();
    this.#field("route").value = String(Math.floor(Math.random() * ROUTES));
    for (const field of this.#fields) if (field.title) field.after(make("small", "problem"));
    this.refused = this.#show(address);
    this.#apply();

    for (const button of document.querySelectorAll(".open-lab")) {
      button.addEventListener("click", () => this.#dialog.showModal());
    }
    byId("close-lab").onclick = () => this.#dialog.close();
    this.#dialog.onclose = () => this.#revert();
    this.#picker.onchange = () => this.#checkTrained();
    this.#form.oninput = () => this.#showProblems();
    this.#form.onsubmit = ({ submitter }) =>
      onSubmit((submitter as HTMLButtonElement).value, this.#apply());
  }

  get settings(): Settings {
    const values = [...this.#inForce].map(([name, value]) => [
      name,
      this.#field(name).type === "number" ? Number(value) : value,
    ]);
    const prefetch = this.#inForce.get("prefetch") === "on";
    return { ...(Object.fromEntries(values) as Settings), prefetch, trained: this.#trained };
  }

  /** The settings as the form labels them, such as "Policy: Learned. Visit: First visit." */
  get description(): string {
    const sentences = this.#fields.map((field) => `${labelOf(field)}: ${textOf(field)}.`);
    return sentences.join(" ") + (this.#trained.length > 0 ? " With a trained folder." : "");
  }

  /** The two settings that players feel most. */
  get summary(): string {
    return `${textOf(this.#field("visit"))} · ${textOf(this.#field("link"))}`;
  }

  /** The query of an address that gives these settings. A picked folder can only be mentioned. */
  get query(): URLSearchParams {
    const trained = this.#trained.length > 0 ? [["trained", "yes"]] : [];
    return new URLSearchParams([...this.#inForce, ...trained]);
  }

  takeAnotherRoute(): void {
    const step = 1 + Math.floor(Math.random() * (ROUTES - 1));
    this.#field("route").value = String((this.settings.route + step) % ROUTES);
    this.#apply();
  }

  /** True if anything has changed. */
  #apply(): boolean {
    const [before, trainedBefore] = [String(this.#inForce), this.#trained[0]];
    this.#inForce = new URLSearchParams(this.#fields.map(({ name, value }) => [name, value]));
    this.#trained = [...(this.#picker.files ?? [])];
    return before !== String(this.#inForce) || trainedBefore !== this.#trained[0];
  }

  #revert(): void {
    this.#show(this.#inForce);
    const files = new DataTransfer();
    for (const file of this.#trained) files.items.add(file);
    this.#picker.files = files.files;
    this.#picker.setCustomValidity("");
  }

  /** A field keeps its value where the given one is not valid. Returns a sentence for each of those. */
  #show(values: URLSearchParams): string[] {
    const refused: string[] = [];
    for (const field of this.#fields) {
      const [before, value] = [field.value, values.get(field.name)];
      if (value === null) continue;
      field.value = value;
      if (field.value === value && field.validity.valid) continue;
      field.value = before;
      refused.push(
        `"${value}" in the address is not valid for "${labelOf(field)}", and is ignored.`,
      );
    }
    this.#showProblems();
    return refused;
  }

  #showProblems(): void {
    for (const { title, validity, nextElementSibling: problem } of this.#fields) {
      if (title && problem) problem.textContent = validity.valid ? "" : title;
    }
  }

  #checkTrained(): void {
    const names = [...(this.#picker.files ?? [])].map(({ name }) => name);
    const missing = ["policy.onnx", "atlas.json"].find((name) => !names.includes(name));
    const problem = `This folder has no ${missing}. Pick one that "questcache train" wrote.`;
    this.#picker.setCustomValidity(names.length > 0 && missing ? problem : "");
    this.#picker.reportValidity();
  }

  #resetBudgets(): void {
    const { gpuBudget, diskBudget } = BUDGETS[this.#field("art").value as Settings["art"]];
    this.#field("gpu").value = String(gpuBudget / 1e6);
    this.#field("disk").value = String(diskBudget / 1e6);
    this.#showProblems();
  }

  #field(name: string): Field {
    return this.#form.elements.namedItem(name) as Field;
  }
}

function labelOf({ labels, name }: Field): string {
  return labels?.[0].firstChild?.textContent?.trim() ?? name;
}

function textOf(field: Field): string {
  return field instanceof HTMLSelectElement ? field.selectedOptions[0].text : field.value;
}
