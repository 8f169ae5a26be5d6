/** Counts the bytes of live buffers and textures at the GL calls, the same way in every arm. */
export function meterGpu(gl: WebGL2RenderingContext): { peak: number } {
  const sizes = new Map<unknown, number>();
  const meter = { now: 0, peak: 0 };
  const resize = (object: unknown, bytes: number) => {
    meter.now += bytes - (sizes.get(object) ?? 0);
    meter.peak = Math.max(meter.peak, meter.now);
    if (bytes > 0) sizes.set(object, bytes);
    else sizes.delete(object);
  };
  const after = (name: keyof WebGL2RenderingContext, note: (...args: any[]) => void) => {
    const call = (gl[name] as (...args: unknown[]) => void).bind(gl);
    Object.assign(gl, { [name]: (...args: unknown[]) => (call(...args), note(...args)) });
  };
  const texture = () => gl.getParameter(gl.TEXTURE_BINDING_2D);
  const texelBytes = (type: number) => (type === gl.FLOAT ? 16 : type === gl.HALF_FLOAT ? 8 : 4);

  after("bufferData", (target, data) => {
    if (target === gl.UNIFORM_BUFFER) return;
    const binding =
      target === gl.ARRAY_BUFFER ? gl.ARRAY_BUFFER_BINDING : gl.ELEMENT_ARRAY_BUFFER_BINDING;
    resize(gl.getParameter(binding), data.byteLength ?? data);
  });
  after("texImage2D", (target, level, _format, ...rest) => {
    if (target !== gl.TEXTURE_2D || level > 0) return;
    const [{ width, height }, type] =
      rest.length === 3 ? [rest[2], rest[1]] : [{ width: rest[0], height: rest[1] }, rest[4]];
    resize(texture(), width * height * texelBytes(type));
  });
  after("generateMipmap", () => resize(texture(), ((sizes.get(texture()) ?? 0) * 4) / 3));
  after("deleteBuffer", (buffer) => resize(buffer, 0));
  after("deleteTexture", (deleted) => resize(deleted, 0));
  return meter;
}
