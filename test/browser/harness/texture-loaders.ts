export {
  registerTextureLoader,
  unregisterTextureLoader,
} from "@babylonjs/core/Materials/Textures/Loaders/textureLoaderManager.js";
