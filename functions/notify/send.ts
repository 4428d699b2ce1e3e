// One message, over HTTP or SMTP.

import querystring from 'node:querystring';
import type { Transporter } from 'nodemailer';
import type SMTPTransport from 'nodemailer/lib/smtp-transport';
import { retryAfterMs } from '../fetch/http.ts';
import { codeOf, messageOf } from '../support/errors.ts';
import { clipped, printable } from '../support/text.ts';
import { digest, squeeze, toList } from '../support/values.ts';
import type { Address } from './address.ts';
import type { OutgoingMessage } from './message.ts';
import { describeRefusal, envelopeOf, markOf, type RefusedRecipient, type Shortfall } from './recipients.ts';
import { SERVICES } from './services.ts';

export type SendOutcome =
  | { kind: 'sent' }
  | ({ kind: 'short' } & Shortfall)
  /** Worth another try. `waitMs` is what the service asked for. */
  | { kind: 'busy'; reason: string; waitMs?: number }
  /** `rejected` is about this message, and `refused` about whoever sends or gets it, as with a wrong token. */
  | { kind: 'too large' | 'rejected' | 'refused'; reason: string };

export const TIMEOUT_MS = 15_000;

function credentialsOf({ username, password }: URL): { user: string; pass: string } | undefined {
  const decoded = (text: string): string => querystring.unescape(text);
  return username || password ? { user: decoded(username), pass: decoded(password) } : undefined;
}

/** An answer may repeat the URL or a header, which are secret. */
function withoutSecrets(answer: string, { url, headers, bodySecrets }: Address): string {
  const pieces = [url.href, ...Object.values({ ...headers, ...bodySecrets })].join(' ').split(/[\s/?&=:@]+/);
  const secrets = [...pieces.filter(({ length }) => length > 5), credentialsOf(url)?.pass];
  const safe = secrets.reduce((text: string, secret) => (secret ? text.replaceAll(secret, '…') : text), answer);
  return clipped(printable(squeeze(safe)), 120);
}

/** `fetch` keeps the cause of its failure inside. */
export function reasonOf(error: unknown, address: Address): string {
  const { cause = error } = error as Error;
  const systemCode = cause === error ? '' : codeOf(cause);
  return systemCode || withoutSecrets(messageOf(cause), address) || codeOf(error);
}

/** Discord and Telegram name the wait in the body, in seconds. */
function waitAskedBy(response: Response, answer: string): number | undefined {
  const seconds = /"retry_after":\s*([\d.]+)/.exec(answer)?.[1];
  return seconds ? Number(seconds) * 1000 : retryAfterMs({ headers: Object.fromEntries(response.headers) });
}

const MAX_ANSWER_BYTES = 64 * 1024;

/** Only a reason or a wait is read from an answer, and it may have no end. */
async function startOf({ body }: Response): Promise<string> {
  let start = Buffer.alloc(0);
  for await (const piece of body ?? []) {
    start = Buffer.concat([start, piece]);
    if (start.length >= MAX_ANSWER_BYTES) break;
  }
  return start.toString('utf8', 0, MAX_ANSWER_BYTES);
}

/** `fetch` refuses a URL that holds a password. */
export function withLoginAsHeader(given: URL): { url: URL; headers: Headers } {
  const login = credentialsOf(given);
  const headers = new Headers({ 'user-agent': 'Windrow' });
  if (login) headers.set('authorization', `Basic ${Buffer.from(`${login.user}:${login.pass}`).toString('base64')}`);
  return { url: Object.assign(new URL(given), { username: '', password: '' }), headers };
}

async function post(address: Address, { body, photo }: OutgoingMessage): Promise<SendOutcome> {
  const { url, headers } = withLoginAsHeader(address.url);
  for (const [name, value] of Object.entries(SERVICES[address.type].query ?? {})) url.searchParams.set(name, value);
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  headers.set('content-type', typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json');
  if (photo && address.type === 'ntfy') headers.set('attach', photo);
  // A kill between sending and saving repeats one message, which this lets a receiver see.
  headers.set('idempotency-key', `"${digest(text)}"`);
  for (const [name, value] of Object.entries(address.headers ?? {})) headers.set(name, String(value));
  // A redirect would turn the POST into a GET, whose 200 would pass for a delivery.
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { method: 'POST', headers, body: text, redirect: 'manual', signal });
  const answer = await startOf(response).catch(() => '');
  if (response.ok) return { kind: 'sent' };
  const { status } = response;
  const reason = `HTTP ${status} ${withoutSecrets(answer, address)}`.trim();
  if (status === 429 || status === 408 || status >= 500)
    return { kind: 'busy', reason, waitMs: waitAskedBy(response, answer) };
  if (status === 413) return { kind: 'too large', reason };
  return { kind: [400, 409, 415, 422].includes(status) ? 'rejected' : 'refused', reason };
}

export async function transportTo(url: URL): Promise<Transporter<SMTPTransport.SentMessageInfo>> {
  const { createTransport } = await import('nodemailer');
  const secure = url.protocol === 'smtps:';
  const auth = credentialsOf(url);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return createTransport({
    host,
    port: Number(url.port || (secure ? 465 : 587)),
    secure,
    auth,
    // A password does not leave this machine in the clear.
    requireTLS: Boolean(auth) && !/^(localhost|127(\.\d+){3}|::1)$/.test(host),
    connectionTimeout: TIMEOUT_MS,
    greetingTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
  });
}

async function mail(address: Address, { subject, body, html }: OutgoingMessage, had: string[]): Promise<SendOutcome> {
  const everyone = await envelopeOf(address);
  const owed = everyone.to.filter((recipient) => !had.includes(markOf(recipient)));
  // The notifier was edited, and no longer names those who were refused.
  if (owed.length === 0 && had.length > 0) return { kind: 'sent' };
  const { to, from = toList(to)[0] } = address;
  const transport = await transportTo(address.url);
  const { accepted = [], rejectedErrors = [] } = await transport
    .sendMail({ from, to, subject, text: String(body), html, envelope: { ...everyone, to: owed } })
    .catch((error: { rejectedErrors?: RefusedRecipient[] }) => {
      // Where others have the message, those who still refuse it must not hold up the next one.
      if (had.length === 0 || !error.rejectedErrors) throw error;
      return { accepted: [], rejectedErrors: error.rejectedErrors };
    })
    .finally(() => transport.close());
  if (rejectedErrors.length === 0) return { kind: 'sent' };
  const reasons = rejectedErrors.map(({ recipient, response = '' }) =>
    describeRefusal({ recipient, response: withoutSecrets(response, address) }, everyone.to, address),
  );
  return {
    kind: 'short',
    had: [...had, ...accepted.map(markOf)].sort(),
    reason: reasons.join(', and '),
    isPassing: rejectedErrors.some(({ responseCode = 0 }) => responseCode < 500),
  };
}

/** `had` has the marks of the recipients of an e-mail who are left out, since they have it. */
export async function send(address: Address, message: OutgoingMessage, had: string[] = []): Promise<SendOutcome> {
  try {
    return await (address.type === 'email' ? mail(address, message, had) : post(address, message));
  } catch (thrown) {
    const { responseCode = 0 } = thrown as { responseCode?: number };
    const reason = reasonOf(thrown, address);
    if (responseCode === 552) return { kind: 'too large', reason };
    if (responseCode >= 550 && responseCode <= 554) return { kind: 'rejected', reason };
    return { kind: responseCode >= 500 ? 'refused' : 'busy', reason };
  }
}
