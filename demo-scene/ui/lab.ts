import type { ArtSets } from "../content.js";
import { BUDGETS, type Settings } from "../settings.js";
import { byId } from "./dom.js";

/** The form in which a designer picks settings and starts a game or a race. */
export class Lab {
  readonly #dialog = byId<HTMLDialogElement>("lab");
  readonly #form = byId<HTMLFormElement>("settings");

  constructor(sets: ArtSets, actions: Record<string, () => void>) {
    const art = this.#field("art");
    art.value = sets.folder ? "folder" : "generated";
    art.disabled = !sets.folder;
    art.onchange = () => this.#resetBudgets();
    this.#resetBudgets();
    this.#field("trained").onchange = () => this.#checkTrained();
    for (const button of document.querySelectorAll(".open-lab")) {
      button.addEventListener("click", () => this.#dialog.showModal());
    }
    this.#form.onsubmit = ({ submitter }) => actions[(submitter as HTMLButtonElement).value]?.();
  }

  get settings(): Settings {
    return {
      policy: this.#field("policy").value as Settings["policy"],
      link: this.#field("link").value as Settings["link"],
      art: this.#field("art").value as Settings["art"],
      prefetch: this.#field("prefetch").checked,
      gpuBudget: this.#field("gpu").valueAsNumber * 1e6,
      diskBudget: this.#field("disk").valueAsNumber * 1e6,
      trained: [...(this.#field("trained").files ?? [])],
    };
  }

  get raceSeconds(): number {
    return this.#field("seconds").valueAsNumber;
  }

  #checkTrained(): void {
    const names = this.settings.trained.map(({ name }) => name);
    const missing = ["policy.onnx", "atlas.json"].find((name) => !names.includes(name));
    const problem = `This folder has no ${missing}. Pick one that "questcache train" wrote.`;
    this.#field("trained").setCustomValidity(names.length > 0 && missing ? problem : "");
    this.#field("trained").reportValidity();
  }

  #resetBudgets(): void {
    const { gpuBudget, diskBudget } = BUDGETS[this.settings.art];
    this.#field("gpu").valueAsNumber = gpuBudget / 1e6;
    this.#field("disk").valueAsNumber = diskBudget / 1e6;
  }

  #field(name: string): HTMLInputElement {
    return this.#form.elements.namedItem(name) as HTMLInputElement;
  }
}
