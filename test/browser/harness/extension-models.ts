import { Model } from "./models.js";

type Edit = (json: any, model: Model) => unknown;

function using(extension: string, edit: Edit) {
  return new Model("thing").edit((json, model) => {
    json.extensionsUsed = extension.split(" ");
    edit(json, model);
  });
}

function surface(extensions: Record<string, object>) {
  return using(
    Object.keys(extensions).join(" "),
    (json) => (json.materials[0].extensions = extensions),
  );
}

const image = { index: 0 };

/** Models that a template can serve. */
export const COPYABLE: Record<string, Model> = {
  skinned: new Model("thing").rig(),
  morphing: new Model("thing").morph(),
  instances: new Model("thing").edit((json) => {
    const [primitive] = json.meshes[0].primitives;
    json.meshes[0].primitives.push({ attributes: primitive.attributes, mode: 1 });
    json.nodes.push({ mesh: 0, translation: [2, 0, 1] }, { name: "group", children: [1, 0] });
    json.scenes[0].nodes = [2];
    json.animations = [{ name: "empty", channels: [], samplers: [] }];
  }),
  blended: using("KHR_texture_transform", (json) => {
    const extensions = { KHR_texture_transform: { offset: [0.2, 0], rotation: 0.4 } };
    json.samplers = [{ wrapS: 33071, magFilter: 9728 }];
    json.textures[0].sampler = 0;
    json.materials[0].pbrMetallicRoughness.baseColorTexture.extensions = extensions;
    json.materials[0].pbrMetallicRoughness.baseColorFactor = [1, 1, 1, 0.5];
    Object.assign(json.materials[0], {
      alphaMode: "BLEND",
      normalTexture: image,
      occlusionTexture: image,
      extras: { kind: "cloth" },
    });
  }),
  layered: surface({
    KHR_materials_clearcoat: { clearcoatFactor: 1, clearcoatTexture: image },
    KHR_materials_sheen: { sheenColorFactor: [0, 1, 0] },
    KHR_materials_iridescence: { iridescenceFactor: 0.5 },
    KHR_materials_anisotropy: { anisotropyStrength: 0.5, anisotropyRotation: 1 },
    KHR_materials_specular: { specularColorFactor: [1, 0, 1], specularTexture: image },
    KHR_materials_ior: { ior: 1.3 },
    KHR_materials_emissive_strength: { emissiveStrength: 2 },
  }),
  unlit: surface({ KHR_materials_unlit: {} }),
  glossy: surface({
    KHR_materials_pbrSpecularGlossiness: { diffuseTexture: image, glossinessFactor: 0.3 },
  }),
  instancing: using("EXT_mesh_gpu_instancing", (json, model) => {
    const TRANSLATION = model.accessor("VEC3", [0, 0, 0, 1, 1, 1]);
    json.nodes[0].extensions = { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION } } };
  }),
  variants: using("KHR_materials_variants", (json) => {
    json.extensions = { KHR_materials_variants: { variants: [{ name: "plain" }] } };
    const mappings = [{ material: json.materials.push({ name: "plain" }) - 1, variants: [0] }];
    json.meshes[0].primitives[0].extensions = { KHR_materials_variants: { mappings } };
  }),
  lamp: using("KHR_lights_punctual", (json) => {
    json.extensions = { KHR_lights_punctual: { lights: [{ type: "point", name: "lamp" }] } };
    json.nodes.push({ translation: [0, 0, 1], extensions: { KHR_lights_punctual: { light: 0 } } });
    json.scenes[0].nodes.push(1);
  }),
  viewpoint: new Model("thing").edit((json) => {
    json.cameras = [{ name: "view", type: "perspective", perspective: { yfov: 1, znear: 0.1 } }];
    json.scenes[0].nodes.push(json.nodes.push({ camera: 0 }) - 1);
  }),
};

/** Models that have to be parsed for every load. */
export const UNCOPYABLE: Record<string, Model> = {
  pointer: using("KHR_animation_pointer", (_, model) => {
    const KHR_animation_pointer = { pointer: "/materials/0/pbrMetallicRoughness/roughnessFactor" };
    model.animate(
      "shine",
      { path: "pointer", extensions: { KHR_animation_pointer } },
      "SCALAR",
      [0.2, 1],
    );
  }),
  interactivity: using("KHR_interactivity", (json) => {
    const graph = { declarations: [{ op: "event/onStart" }], nodes: [{ declaration: 0 }] };
    json.extensions = { KHR_interactivity: { graphs: [graph], graph: 0 } };
  }),
  lod: using("MSFT_lod", (json) => {
    json.meshes.push(json.meshes[0]);
    json.nodes[0].extensions = {
      MSFT_lod: { ids: [json.nodes.push({ name: "far", mesh: 1 }) - 1] },
    };
  }),
  audio: using("MSFT_audio_emitter", (json) => {
    json.extensions = { MSFT_audio_emitter: { clips: [], emitters: [] } };
  }),
};

/** Models whose parse changes the scene itself. */
export const SCENE_CHANGING: Record<string, Model> = {
  sky: using("EXT_lights_image_based", (json) => {
    const irradianceCoefficients = Array.from({ length: 9 }, () => [0.5, 0.5, 0.5]);
    const specularImages = Array.from({ length: 5 }, () => Array(6).fill(0));
    const light = { intensity: 1, irradianceCoefficients, specularImageSize: 16, specularImages };
    json.extensions = { EXT_lights_image_based: { lights: [light] } };
    json.scenes[0].extensions = { EXT_lights_image_based: { light: 0 } };
  }),
  glass: surface({ KHR_materials_transmission: { transmissionFactor: 0.8 } }),
};

export function asFiles(models: Record<string, Model>) {
  return Object.fromEntries(
    Object.entries(models).map(([name, model]) => [`${name}.glb`, model.glb()]),
  );
}
