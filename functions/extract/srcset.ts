// An image in several sizes, as `srcset` lists them.

/** A URL may hold commas, so an entry ends only at one after its size. */
const ENTRY = /[\s,]*(\S+?)(?:\s+(\d+(?:\.\d+)?)([wx])\s*(?:,|$)|,(?=\s)|\s*$)/gy;

/** The URL of the largest. Any other text is returned as it is. */
export function largestIn(text: string): string {
  if (!/\s[\d.]+[wx]\s*(,|$)/.test(text)) return text;
  const entries = [...text.trim().matchAll(ENTRY)].map(([, url = '', size = '1']) => ({ url, size: Number(size) }));
  return entries.sort((a, b) => b.size - a.size)[0]?.url ?? text;
}
