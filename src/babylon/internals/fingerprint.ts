import { nodesOf, type Contents } from "./contents.js";
import { isMathValue } from "./changed-fields.js";
import { isPluginOf } from "./materials.js";
import { fieldsOf } from "./members.js";

/** Fields that drawing changes, and those that are reset before a copy is used again. */
const IGNORED = new RegExp(
  "^_?(animations|metadata|internalMetadata|position|rotation|rotationQuaternion|scaling)$|" +
    "^_(boundingInfo|renderingGroup|lightSources|positions|t[012])$|" +
    "^_(_smartArray|indexIn|sceneRootNodes|isActive|wasActive|absolute|isAbsolute|world|local|" +
    "nonUniform|active|effective|uniformBufferLayout|currentLOD|onlyFor|globalAmbient|lightingInfos|" +
    "transformMatrices|vertexArrayObjects|isParentEnabled|needToBind|rowGeneration)|" +
    "cache|dirty|(render|update|frame|activate)Id",
  "i",
);

/** Fields in which Babylon keeps more of an object's state. */
const NESTED =
  /^_(nodeDataStorage|internal\w*DataInfo|vertexBuffers|thinInstanceDataStorage)$|^stencil$/;

const ignored = new Map<string, boolean>();

/**
 * Everything that a game can set on a copy, as a flat list. It reads all fields but those named
 * above, so a field that is new in Babylon can only cost a reuse, never leak into the next one.
 */
export function fingerprint(contents: Contents): unknown[] {
  const { geometries, skeletons, materials, textures } = contents;
  const values: unknown[] = [];
  for (const list of [nodesOf(contents), geometries, skeletons, materials, textures]) {
    for (const object of list) read(object, values);
  }
  for (const texture of textures) {
    const image = texture.getInternalTexture();
    values.push(texture.gammaSpace, texture.isRGBD, image?.samplingMode);
  }
  // A mesh attached to a bone is its child.
  for (const { bones } of skeletons) {
    for (const bone of bones) values.push(bone.getDescendants(true).length);
  }
  return values;
}

function read(object: object, values: unknown[]): void {
  for (const key of Object.keys(object)) {
    let skip = ignored.get(key);
    if (skip === undefined) ignored.set(key, (skip = IGNORED.test(key)));
    if (skip) continue;
    const value = fieldsOf(object)[key];
    if (typeof value !== "object" || value === null) values.push(value);
    else if (Array.isArray(value)) values.push(value.length);
    else if ("observers" in value) values.push((value.observers as unknown[]).length);
    else if (isMathValue(value)) values.push(...value.asArray());
    else if (NESTED.test(key) || isPluginOf(object, value)) read(value, values);
    else values.push(value);
  }
}
