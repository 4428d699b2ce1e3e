// V8 drops the code that it has optimised for a class whenever a full collection finds no instance of it. Pages'
// buffers cause one every second or two, and compiling again then took a fifth of the time of a large page.
const kept = new Map<unknown, { instance: object; passed: number }>();

/** A kept instance keeps its page alive through collections, which is slow, so most are passed over. */
const KEEP_EVERY = 200;

/** Keeps one recent instance of a class that lives only as long as a page does. */
export function keepShape<T extends object>(instance: T): T {
  const known = kept.get(instance.constructor);
  if (!known || ++known.passed === KEEP_EVERY) kept.set(instance.constructor, { instance, passed: 0 });
  return instance;
}
