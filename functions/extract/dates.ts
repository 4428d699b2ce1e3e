import { casual, GB } from 'chrono-node/en';

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

const DIRECTIVES: Record<string, string> = {
  Y: '(?<Y>\\d{4})',
  y: '(?<y>\\d\\d)',
  m: '(?<m>1[0-2]|0?[1-9])',
  d: '(?<d>3[01]|[12]\\d|0?[1-9])',
  b: '(?<b>[a-z]{3,9})',
  B: '(?<b>[a-z]{3,9})',
  a: '[a-z]{3,9}',
  A: '[a-z]{3,9}',
  H: '(?<H>2[0-3]|[01]?\\d)',
  I: '(?<H>1[0-2]|0?[1-9])',
  M: '(?<M>[0-5]?\\d)',
  S: '(?<S>[0-5]?\\d)',
  f: '\\d{1,6}',
  p: '(?<p>[ap]m)',
  z: '(?<z>Z|[+-]\\d\\d:?\\d\\d)',
  Z: '[a-z]{2,5}',
  '%': '%',
};

/** Throws on a directive that is not supported. */
export function compileFormat(format: string): RegExp {
  const source = format.replace(/%-?(.?)|\s+|[^\w\s]/g, (token, letter?: string) => {
    if (letter === undefined) return token.trim() ? `\\${token}` : '\\s+';
    if (!DIRECTIVES[letter]) throw new Error(`${token} is not one of %${Object.keys(DIRECTIVES).join(' %')}`);
    return DIRECTIVES[letter];
  });
  return new RegExp(`^${source}$`, 'i');
}

/** No zone is added to a time that has none, so the result is the same on every machine. */
function toIso([year = 0, month = 0, day = 0, ...time]: number[], zone = ''): string | null {
  const date = new Date(Date.UTC(year, month - 1, day, ...time));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return null;
  return date.toISOString().slice(0, 19) + zone.replace(/^z$/i, '+00:00').replace(/(\d\d)(\d\d)$/, '$1:$2');
}

function strptime(text: string, format: string): string | null {
  const parts = compileFormat(format).exec(text)?.groups;
  if (!parts) return null;
  const year = parts.y ? Number(parts.y) + (Number(parts.y) < 69 ? 2000 : 1900) : Number(parts.Y ?? 1900);
  const month = parts.b ? MONTHS.indexOf(parts.b.slice(0, 3).toLowerCase()) + 1 : Number(parts.m ?? 1);
  const hour = parts.p ? (Number(parts.H ?? 0) % 12) + (/p/i.test(parts.p) ? 12 : 0) : Number(parts.H ?? 0);
  return toIso([year, month, Number(parts.d ?? 1), hour, Number(parts.M ?? 0), Number(parts.S ?? 0)], parts.z);
}

const ISO = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?(Z|[+-]\d\d:?\d\d)?)?$/i;

/** ISO 8601 text, or null. Without a format it reads ISO, English dates and "2 days ago". */
export function parseDatetime(value: string, format?: string, now = new Date()): string | null {
  const text = value.trim().slice(0, 200);
  if (format) return strptime(text, format);
  const iso = ISO.exec(text);
  if (iso)
    return toIso(
      iso.slice(1, 7).map((part) => Number(part ?? 0)),
      iso[7],
    );

  const reference = { instant: now, timezone: 0 };
  const start = (casual.parse(text, reference)[0] ?? GB.parse(text, reference)[0])?.start;
  if (!start) return null;
  const time = start.isCertain('hour') ? (['hour', 'minute', 'second'] as const) : [];
  const offset = start.isCertain('hour') && start.isCertain('timezoneOffset') ? start.get('timezoneOffset') : null;
  const zone =
    offset === null ? '' : (offset < 0 ? '-' : '+') + new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return toIso(
    (['year', 'month', 'day', ...time] as const).map((part) => start.get(part) ?? 0),
    zone,
  );
}
