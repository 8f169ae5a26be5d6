import { Engine } from "@babylonjs/core/Engines/engine.js";
import { ImportMeshAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import { Scene } from "@babylonjs/core/scene.js";
import "@babylonjs/loaders/glTF/2.0/glTFLoader.js";
import { QuestCache } from "questcache";
import { record } from "questcache/trace";
import "./play.js";

window.parts = { Engine, Scene, ImportMeshAsync, QuestCache, record };
if (location.hash !== "#idle") window.outcome = window.play(window.parts);
