import type { Supplier } from "../caching.js";
import type { Dialogue } from "../game/game.js";
import { areaAt } from "../game/land.js";
import type { Play } from "../play.js";
import { byId, make, setText } from "./dom.js";
import { Foresight } from "./foresight.js";
import type { Labels } from "./labels.js";
import { drawMinimap } from "./minimap.js";

const MINIMAP_EVERY_MS = 150;

/** Keeps the quest log, the dialogue, the minimap and the labels in step with a play. */
export function showHud(play: Play<Required<Supplier>>, labels: Labels): void {
  const { game, waits } = play;
  const foresight = new Foresight(play);
  let logged: string | undefined;
  let spoken: Dialogue | undefined;
  let mappedAt = -Infinity;
  game.watchers.push(labels);
  showDialogue(play);

  play.stage.scene.onAfterRenderObservable.add(() => {
    labels.draw();
    const { quest, step, tally } = game.journal;
    const progress = [quest?.id, step?.id, tally].join();
    if (progress !== logged) showLog(play);
    if (game.dialogue !== spoken) showDialogue(play);
    [logged, spoken] = [progress, game.dialogue];
    if (game.time - mappedAt < MINIMAP_EVERY_MS) return;
    mappedAt = game.time;
    drawMinimap(byId("minimap"), play, foresight.marks());
    setText(byId("area"), areaAt(game.world, game.hero.body).name);
    setText(
      byId("pending"),
      `Waiting for ${waits.pending} ${waits.pending === 1 ? "model" : "models"}`,
    );
    byId("pending").hidden = waits.pending === 0;
    showPortal(play);
    if (game.dialogue || play.driver === play.bot) byId("hint").hidden = true;
    byId("bot").ariaPressed = String(play.driver === play.bot);
  });
}

function showPortal({ game: { portal, time } }: Play): void {
  byId("banner").hidden = !portal;
  if (!portal) return;
  const seconds = Math.ceil((portal.opensAt - time) / 1000);
  setText(byId("banner"), `The portal to ${portal.name} opens in ${seconds}`);
}

function showLog({ game: { journal } }: Play): void {
  const { quest, step, remaining, tally, finished } = journal;
  setText(byId("quest"), quest?.title ?? "All quests done");
  const lines = quest?.steps.map((each) => {
    if (each !== step) return make("li", remaining.includes(each) ? "" : "done", each.text);
    return make("li", "current", each.count ? `${each.text} ${tally}/${each.count}` : each.text);
  });
  byId("steps").replaceChildren(
    ...(lines ?? finished.map(({ title }) => make("li", "done", title))),
  );
}

function showDialogue({ game }: Play): void {
  const { dialogue } = game;
  byId("dialogue").hidden = !dialogue;
  if (!dialogue) return;
  setText(byId("speaker"), dialogue.speaker.name ?? "");
  setText(byId("speech"), dialogue.text);
  const buttons = dialogue.answers.map((answer, index) => {
    const button = make(
      "button",
      "",
      dialogue.answers.length > 1 ? `${index + 1}. ${answer}` : answer,
    );
    button.onclick = () => game.answer(index);
    return button;
  });
  byId("answers").replaceChildren(...buttons);
}
