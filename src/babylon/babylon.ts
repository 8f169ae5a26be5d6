// Every run-time import of Babylon. The script-tag build maps this file to the global `BABYLON`.
export { LoadAssetContainerAsync, SceneLoader } from "@babylonjs/core/Loading/sceneLoader.js";
export { ErrorCodes, RuntimeError } from "@babylonjs/core/Misc/error.js";
export { Tools } from "@babylonjs/core/Misc/tools.js";
export { WebRequest } from "@babylonjs/core/Misc/webRequest.js";
