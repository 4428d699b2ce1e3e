// A schedule and a notifier, from what a person types: "1h", and the address that a service gave them.

import { withSecrets } from '../fetch/vault.ts';
import type { Notifier } from '../spider/notify-schema.ts';
import type { Secrets } from '../spider/template.ts';
import { UsageError } from '../support/errors.ts';
import { own } from '../support/values.ts';

const MINUTES: Record<string, number> = { m: 1, h: 60, d: 1440, w: 10_080 };
const WORDS: Record<string, string> = { hourly: '1h', daily: '1d', weekly: '1w' };

/** `15m`, `1.5h`, `2 days`, `hour` or `daily`, as a schedule's `rate`. */
export function rateFrom(text: string): string {
  const given = text.trim().toLowerCase();
  const pattern = /^(\d+(?:\.\d+)?)?\s*(m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?)$/;
  const [, count = '1', unit = ''] = pattern.exec(own(WORDS, given) ?? given) ?? [];
  const minutes = Number(count) * (MINUTES[unit.charAt(0)] ?? 0);
  if (!Number.isSafeInteger(minutes) || minutes < 1)
    throw new UsageError(`"${text}" is no interval. Write whole minutes, hours or days, such as 15m, 1h or 2d.`);
  if (minutes % 1440 === 0) return counted(minutes / 1440, 'day');
  return minutes % 60 === 0 ? counted(minutes / 60, 'hour') : counted(minutes, 'minute');
}

const counted = (count: number, unit: string): string => `${count} ${unit}${count === 1 ? '' : 's'}`;

const SERVICE_HOSTS: [RegExp, Notifier['type']][] = [
  [/(^|\.)ntfy\./, 'ntfy'],
  [/^hooks\.slack(-gov)?\.com$/, 'slack'],
  [/(^|\.)discord(app)?\.com$/, 'discord'],
  [/^api\.telegram\.org$/, 'telegram'],
];

function typeAt({ protocol, hostname }: URL): Notifier['type'] {
  if (protocol.startsWith('smtp')) return 'email';
  return SERVICE_HOSTS.find(([pattern]) => pattern.test(hostname))?.[1] ?? 'webhook';
}

export interface AlertTarget {
  /** It may hold `{secret.NAME}`, which stays as it is in the notifier. */
  to: string;
  /** By default, what the address shows. */
  type?: Notifier['type'];
  chatId?: string;
  email?: string[];
}

/** ntfy's app shows a topic with no scheme. */
function withScheme(to: string): string {
  if (/^(mailto:)?[^\s/:]+@[^\s/:]+$/.test(to))
    throw new UsageError(
      `An e-mail needs a server. Write: --to smtp://user:password@host:587 --email ${to.replace(/^mailto:/, '')}`,
    );
  return /^[\w-]+(\.[\w-]+)+\//.test(to) ? `https://${to}` : to;
}

/** Throws, with no secret in its words, unless the address is whole. */
export function urlOf(to: string, secrets: Secrets): URL {
  const url = URL.parse(withSecrets(withScheme(to.trim()), secrets).trim());
  if (url?.hostname && /^(http|smtp)s?:$/.test(url.protocol)) return url;
  throw new UsageError(
    '--to needs an address that starts with https:// or smtp://, such as https://ntfy.sh/YOUR-TOPIC.',
  );
}

/** The option that the target's service needs beside the address, if the user has not given it. */
export function lackOf({ to, type, chatId, email }: AlertTarget, secrets: Secrets): 'chatId' | 'email' | undefined {
  const url = urlOf(to, secrets);
  const service = type ?? typeAt(url);
  if (service === 'telegram' && !chatId && !url.searchParams.get('chat_id')) return 'chatId';
  return service === 'email' && !email?.length ? 'email' : undefined;
}

const LACKS = {
  chatId: 'Telegram needs the chat to send to. Add: --chat-id ID',
  email: 'An e-mail needs a recipient. Add: --email ADDRESS',
};

export function notifierFor(destination: AlertTarget, secrets: Secrets): Notifier {
  const lack = lackOf(destination, secrets);
  if (lack) throw new UsageError(LACKS[lack]);
  const filled = urlOf(destination.to, secrets);
  const url = withScheme(destination.to.trim());
  const { type = typeAt(filled), chatId, email } = destination;
  if (type === 'ntfy' && filled.pathname === '/')
    throw new UsageError(`An ntfy address ends in its topic, such as ${filled.origin}/YOUR-TOPIC.`);
  if (type !== 'telegram') return { type, url, chat_id: chatId, to: email };
  // Telegram's own docs give a bot's address with no method.
  const method = /^\/bot[^/]+\/?$/.test(filled.pathname) ? '/sendMessage' : '';
  const bare = url.replace(/\/?(\?.*)?$/, '');
  return { type, url: bare + method, chat_id: chatId ?? filled.searchParams.get('chat_id') ?? '', to: email };
}
