// What a value means, apart from how a site happened to write it on one visit.
import { type Age, type Ages, ageIn } from '../support/ages.ts';
import { DAY_MS, instantOf } from '../support/times.ts';
import { digest, type Item, isBlank, isRecord, own, sortedJson, squeeze } from '../support/values.ts';

/** Parameters that sign a URL, end its life, or only defeat a cache. */
const PASSING =
  /^(x-(amz|goog|oss)-[\w-]+|(aws|oss)accesskeyid|googleaccessid|key-pair-id|policy|sig|signature|signed|expires?|expiry|expires_at|exp|valid_?until|hmac|hdnts|hdnea|_*(access_|auth_)?token_*|auth(_key)?|nonce|oh|oe|_nc_\w+|cb|cachebust(er)?|timestamp|ts|utm_\w+|(search|session|request|tracking)_?id)$/i;
/** Short names that mean this only beside a signature. */
const BESIDE_SIGNATURE = /^(s[eprtv]|spr|sk(oid|tid|[tesv])|st|e|t|md5|hash)$/i;
const UNIX_TIME = /^1\d{9}(\d{3})?$/;
const HASH = /^[\w-]{20,}$/;

function isPassing([name = '', value = '']: string[]): boolean {
  if (PASSING.test(name)) return true;
  return (/^(e|t|_|time)$/.test(name) && UNIX_TIME.test(value)) || (/^(s|st|md5)$/.test(name) && HASH.test(value));
}

function withoutSignature(query: string): string {
  const pairs = query.split(/&(?:amp;)?/).map((pair) => pair.split('='));
  const lasting = pairs.filter((pair) => !isPassing(pair));
  const isSigned = lasting.length < pairs.length;
  const kept = lasting.filter(([name = '']) => !(isSigned && BESIDE_SIGNATURE.test(name)));
  return kept.length > 0 ? `?${kept.map((pair) => pair.join('=')).join('&')}` : '';
}

/** Any text, with the signatures taken out of the URLs in it. */
export function unsigned(text: string): string {
  if (!text.includes('/')) return text;
  return text
    .replace(/(?<=\S)\?([\w.%-]+=[^\s"'<>#)]*)/g, (_all, query: string) => withoutSignature(query))
    .replace(/\/s--[\w-]{8,32}--(?=\/)/g, '');
}

/** The number in `img2.cdn.example`. Sites spread one picture over several such hosts. */
const IMAGE_SERVER = /^((?:https?:)?\/\/[a-z-]{1,20})\d{1,3}(?=\.[\w.-]+\.[a-z]+\/\S*\.(?:jpe?g|png|webp|avif|gif)\b)/i;

/** One form for all ways to write a value. Whatever is empty is undefined. */
export function meaningOf(value: unknown): unknown {
  if (value == null) return undefined;
  if (typeof value !== 'object') return squeeze(unsigned(String(value)).replace(IMAGE_SERVER, '$1')) || undefined;
  if (Array.isArray(value)) {
    const entries = value.map(meaningOf).filter((entry) => entry !== undefined);
    const sorted = entries
      .map((entry) => ({ entry, json: sortedJson(entry) }))
      .sort((a, b) => (a.json < b.json ? -1 : 1));
    return entries.length > 0 ? sorted.map(({ entry }) => entry) : undefined;
  }
  const pairs = Object.entries(value).map(([name, inner]) => [name, meaningOf(inner)]);
  const filled = pairs.filter(([, inner]) => inner !== undefined);
  return filled.length > 0 ? Object.fromEntries(filled) : undefined;
}

/** When a value was read, and which of its dates came from words such as "2 weeks ago". */
export interface ReadAt {
  time?: number;
  ages?: Ages;
  /** The clock may have been wrong, so an age says nothing unless it has become less. */
  isClockUnsure?: boolean;
}

/** However vague the stored date was, a reading that is a month off is another date. */
const MAX_STORED_SLACK_MS = 32 * DAY_MS;

/** A pipeline may have cut the time off. */
function slackOf(date: string, { ages = {} }: ReadAt): number {
  const whole = own(ages, date);
  const ofDay = Object.entries(ages).find(([other]) => other.startsWith(`${date}T`));
  return whole ?? (ofDay ? ofDay[1] + DAY_MS : 0);
}

/** How long before its reading a value's time was, if it is counted from there. */
function ageAt(value: string, at: ReadAt): Age | undefined {
  const { time } = at;
  const slackMs = slackOf(value, at);
  if (slackMs > 0 || time === undefined || !Number.isNaN(instantOf(value)))
    return { agoMs: (time ?? 0) - instantOf(value), slackMs, rest: '' };
  return ageIn(value);
}

function isSameMoment(old: string, now: string, oldAt: ReadAt, nowAt: ReadAt): boolean {
  const age = ageAt(now, nowAt);
  const oldAge = age && ageAt(old, oldAt);
  if (!age || !oldAge || age.rest !== oldAge.rest) return false;
  const slackMs = Math.max(age.slackMs, Math.min(oldAge.slackMs, MAX_STORED_SLACK_MS));
  if (slackMs === 0) return false;
  if (nowAt.isClockUnsure && age.slackMs > 0 && age.agoMs + slackMs >= oldAge.agoMs) return true;
  return Math.abs((oldAt.time ?? 0) - oldAge.agoMs - ((nowAt.time ?? 0) - age.agoMs)) <= slackMs;
}

/** Pairing the entries of two lists takes the square of their length. */
const MAX_PAIRED = 200;

function fits(old: unknown, now: unknown, oldAt: ReadAt, nowAt: ReadAt): boolean {
  if (typeof old === 'string' && typeof now === 'string') return old === now || isSameMoment(old, now, oldAt, nowAt);
  if (isRecord(old) && isRecord(now))
    return Object.keys({ ...old, ...now }).every((name) => fits(own(old, name), own(now, name), oldAt, nowAt));
  if (!Array.isArray(old) || !Array.isArray(now)) return old === now;
  if (old.length !== now.length || old.length > MAX_PAIRED) return sortedJson(old) === sortedJson(now);
  const unpaired = [...old];
  return now.every((entry) => {
    const index = unpaired.findIndex((other) => fits(other, entry, oldAt, nowAt));
    return index >= 0 && unpaired.splice(index, 1).length > 0;
  });
}

export const meansTheSame = (old: unknown, now: unknown, oldAt: ReadAt = {}, nowAt: ReadAt = {}): boolean =>
  old === now || fits(meaningOf(old), meaningOf(now), oldAt, nowAt);

/** A value that waits for a second look is kept in its listing's record. */
const MAX_PART = 8000;

const isStoredFile = (entry: unknown): boolean => typeof entry === 'string' && entry.startsWith('files/');

/** Whether a table has lost some rows, and is otherwise as it was. */
export function lacksRows(old: unknown, now: unknown, oldAt: ReadAt, nowAt: ReadAt): boolean {
  if (!isRecord(old) || !isRecord(now) || sortedJson(now).length > MAX_PART) return false;
  return Object.keys(now).every((name) => isBlank(now[name]) || meansTheSame(own(old, name), now[name], oldAt, nowAt));
}

/** Whether a list of files is another one, with a null for each download that failed. */
export function lacksFiles(part: unknown, whole: unknown): boolean {
  if (!Array.isArray(part) || !Array.isArray(whole) || part.length !== whole.length) return false;
  const hasFailed = part.includes(null) && whole.some(isStoredFile);
  return hasFailed && part.every((entry) => entry === null || whole.includes(entry));
}

function withoutPath(value: unknown, path: string): unknown {
  if (Array.isArray(value)) return value.map((entry) => withoutPath(entry, path));
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).filter(([name]) => name !== path);
  return Object.fromEntries(
    entries.map(([name, inner]) => [
      name,
      path.startsWith(`${name}.`) ? withoutPath(inner, path.slice(name.length + 1)) : inner,
    ]),
  );
}

/** `ignored` holds the names of fields, or paths into them such as `specs.Rank`. */
export const withoutIgnored = (item: Item, ignored: string[]): Item =>
  ignored.reduce(withoutPath, item as unknown) as Item;

/**
 * A value that stays the same from visit to visit, to know a row by. Unlike `meaningOf`, it leaves a plain value as it
 * is, so plain rows keep the keys that they were first stored under.
 */
export function lastingForm(value: unknown, ages: Ages | undefined): unknown {
  if (typeof value === 'string') return slackOf(value, { ages }) > 0 ? '' : (ageIn(value)?.rest ?? unsigned(value));
  if (Array.isArray(value))
    return value.map((entry) => lastingForm(entry, ages)).sort((a, b) => (sortedJson(a) < sortedJson(b) ? -1 : 1));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, lastingForm(inner, ages)]));
}

const MAX_WHOLE = 40;

const holdsTime = (meaning: unknown): boolean =>
  typeof meaning === 'string'
    ? !Number.isNaN(instantOf(meaning)) || ageIn(meaning) !== undefined
    : Object.values(meaning ?? {}).some(holdsTime);

/** A short stand-in for a long value. `meansTheSame` gives the same answers for it as for the whole value. */
export function shrunk(value: unknown): unknown {
  if (typeof value !== 'object' && String(value).length <= MAX_WHOLE) return value;
  const meaning = meaningOf(value);
  if (meaning === undefined || (typeof meaning === 'string' && meaning.length <= MAX_WHOLE)) return meaning;
  return holdsTime(meaning) ? meaning : digest(sortedJson(meaning));
}
