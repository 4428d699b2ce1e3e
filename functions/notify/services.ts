// What each service takes: its size and rate, how text stays text there, and the shape of its request.
import type { Address } from './address.ts';

export interface Service {
  /** The most that one message may hold, by `sizeOf` its escaped text. */
  limit: number;
  sizeOf(text: string): number;
  /** The wait between two messages, once `burst` have gone at once. */
  spacingMs(notifier: Address): number;
  burst: number;
  escape(text: string): string;
  /** Parameters that are set on its URL, beside those that it has. */
  query?: Record<string, string>;
  /** An object is posted as JSON. */
  body(text: string, notifier: Address, photo?: string): string | object;
}

/** A word joiner shows as nothing, and keeps `@name` or `/command` from being one. */
export const withoutMentions = (text: string): string =>
  text.replace(/(?<![\p{L}\p{N}/:_=.-])[@/](?=\w)/gu, '$&\u2060');

const SLACK_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

/** A backslash would break a link, so links go between angle brackets, where nothing is markup. */
const withoutMarkdown = (text: string): string =>
  text
    .split(/(https?:\/\/[^\s<>]+)/)
    .map((piece, index) =>
      index % 2
        ? `<${piece.replace(/[[\]`|]/g, encodeURIComponent)}>`
        : piece.replace(/[\\*_~`|<>#[\]]|^[-+]/gm, '\\$&').replaceAll('@', '@\u2060'),
    )
    .join('');

const PLAIN: Service = {
  limit: 1_000_000,
  sizeOf: (text) => Buffer.byteLength(text),
  spacingMs: () => 0,
  burst: 1,
  escape: (text) => text,
  body: (text) => text,
};
const CHAT: Service = { ...PLAIN, sizeOf: (text) => text.length, spacingMs: () => 1000 };

export const SERVICES: Record<Address['type'], Service> = {
  webhook: PLAIN,
  // Gmail clips a message at about 100 KB.
  email: { ...PLAIN, limit: 70_000, spacingMs: () => 1000 },
  // Slack asks for at most 4,000 characters and one message a second. It has no escape for `*`, so markup is off.
  slack: {
    ...CHAT,
    limit: 4000,
    escape: (text) => withoutMentions(text).replace(/[&<>]/g, (character) => SLACK_ENTITIES[character] ?? ''),
    body: (text, _notifier, photo) => ({
      text,
      mrkdwn: false,
      unfurl_links: false,
      unfurl_media: false,
      attachments: photo ? [{ fallback: 'Photo', image_url: photo }] : undefined,
    }),
  },
  // A channel takes 30 webhook messages a minute.
  discord: {
    ...CHAT,
    limit: 2000,
    spacingMs: () => 2000,
    escape: withoutMarkdown,
    // Without it, Discord answers 204 even for a message that it does not save.
    query: { wait: 'true' },
    body: (content, _notifier, photo) => ({
      content,
      allowed_mentions: { parse: [] },
      embeds: photo ? [{ image: { url: photo } }] : undefined,
    }),
  },
  // One message a second to a chat, and 20 a minute to a group, whose id is negative. No parse_mode means no markup.
  telegram: {
    ...CHAT,
    limit: 4096,
    spacingMs: ({ chat_id }) => (/^[-@]/.test(String(chat_id)) ? 3000 : 1000),
    escape: withoutMentions,
    // A photo goes as a preview, since sendPhoto takes a shorter text, and fails where the photo cannot be fetched.
    body: (text, { chat_id, topic_id }, photo) => ({
      chat_id,
      message_thread_id: topic_id,
      text,
      link_preview_options: photo ? { url: photo, prefer_large_media: true } : { is_disabled: true },
    }),
  },
  // From 4,096 bytes a message becomes an attachment. The server allows 60 requests at once, then one in 5 s.
  ntfy: { ...PLAIN, limit: 4095, spacingMs: () => 5000, burst: 50 },
};
