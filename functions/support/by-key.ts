// A site uses the same few keys on every page, so what a key's spelling says is worked out once.

const MAX_KEYS = 10_000;
const MAX_KEY_LENGTH = 200;

/** The same function, which remembers its answers. Some sites use ids as keys, so it forgets them when they are many. */
export function byKey<T>(answer: (key: string) => T): (key: string) => T {
  const answers = new Map<string, T>();
  return (key) => {
    const known = answers.get(key);
    if (known !== undefined) return known;
    if (answers.size >= MAX_KEYS) answers.clear();
    const made = answer(key);
    if (key.length <= MAX_KEY_LENGTH) answers.set(key, made);
    return made;
  };
}
