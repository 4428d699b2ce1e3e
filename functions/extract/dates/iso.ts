/** No zone is added to a time that has none, so the result is the same on every machine. Null if there is no such day. */
export function toIso([year = 0, month = 0, day = 0, ...time]: number[], zone = ''): string | null {
  const date = new Date(Date.UTC(year, month - 1, day, ...time));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return null;
  return date.toISOString().slice(0, 19) + zone.replace(/^z$/i, '+00:00').replace(/(\d\d)(\d\d)$/, '$1:$2');
}

/** Seconds or milliseconds since 1970, for the years from 2001 on. Any other number is more likely no time at all. */
export function fromUnixTime(time: number): string | null {
  const ms = time < 1e10 ? time * 1000 : time;
  return ms >= 1e12 && ms < 1e13 ? `${new Date(ms).toISOString().slice(0, 19)}+00:00` : null;
}
