import { Document, ExtensionProperty, type Extension, type Property } from "@gltf-transform/core";

/** These leave no mark on the properties that they apply to. */
const GEOMETRY_FORMATS = /compression|quantization/;
const IMAGE_FORMATS: Readonly<Record<string, string | undefined>> = {
  "image/webp": "EXT_texture_webp",
  "image/avif": "EXT_texture_avif",
  "image/ktx2": "KHR_texture_basisu",
};

/** A new document, which gets a copy of whatever is taken from the source and of all that it uses. */
export class Extract {
  readonly document = new Document();
  readonly #source: Document;
  readonly #copies = new Map<Property, Property>();

  constructor(source: Document) {
    this.#source = source;
    this.document.getRoot().getAsset().copyright = source.getRoot().getAsset().copyright;
  }

  take<T extends Property>(property: T): T {
    const known = this.#copies.get(property);
    if (known) return known as T;
    const copy = this.#create(property);
    this.#copies.set(property, copy);
    return copy.copy(property, (used) => this.take(used));
  }

  /** Puts all data in one buffer, and declares the formats that the copies are in. */
  finish(): Document {
    const root = this.document.getRoot();
    const [buffer, ...others] = root.listBuffers();
    for (const accessor of root.listAccessors()) accessor.setBuffer(buffer);
    for (const other of others) other.dispose();
    const images = root.listTextures().map((texture) => IMAGE_FORMATS[texture.getMimeType()]);
    for (const { extensionName: name } of this.#source.getRoot().listExtensionsUsed()) {
      if ((GEOMETRY_FORMATS.test(name) && buffer) || images.includes(name)) this.#use(name);
    }
    return this.document;
  }

  #create<T extends Property>(property: T): T {
    const graph = this.document.getGraph();
    const Class = property.constructor as new (owner: typeof graph) => T;
    if (property instanceof ExtensionProperty) {
      this.#use(property.extensionName);
      return new Class(graph);
    }
    // The document lists what its own factories make, and each is named for its type.
    const factory: unknown = Reflect.get(this.document, `create${property.propertyType}`);
    return typeof factory === "function" ? (factory.call(this.document) as T) : new Class(graph);
  }

  #use(name: string): void {
    const used = this.#source.getRoot().listExtensionsUsed();
    const extension = used.find(({ extensionName }) => extensionName === name);
    const Class = extension?.constructor as new (document: Document) => Extension;
    if (extension) this.document.createExtension(Class).setRequired(extension.isRequired());
  }
}
