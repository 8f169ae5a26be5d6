// The page as most games would write it: the barrels register every side effect that Babylon has.
import * as BABYLON from "@babylonjs/core";
import "@babylonjs/loaders/glTF";
import "./page.js";

Object.assign(window, { BABYLON });
