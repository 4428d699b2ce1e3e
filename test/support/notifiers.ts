// Stand-ins for the services, each with the limits and the refusals that its docs describe.
import { buffer } from 'node:stream/consumers';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { listen, serve } from './site.ts';

const refusal = (status, body, headers) => ({ status, headers, body: JSON.stringify(body) });

const RULES = {
  webhook: {
    read: (raw) => JSON.parse(raw),
    busy: () => refusal(429, {}, { 'retry-after': '1' }),
  },
  slack: {
    spacingMs: 1000,
    read: (raw) => JSON.parse(raw).text,
    refuse: (text) => text.length > 4000 && refusal(400, 'msg_too_long'),
    busy: () => refusal(429, 'rate_limited', { 'retry-after': '1' }),
  },
  discord: {
    spacingMs: 2000,
    read: (raw) => JSON.parse(raw).content,
    refuse: (text) => text.length > 2000 && refusal(400, { content: ['Must be 2000 or fewer in length.'] }),
    busy: () => refusal(429, { message: 'You are being rate limited.', retry_after: 0.4, global: false }),
  },
  telegram: {
    spacingMs: 1000,
    read: (raw) => JSON.parse(raw).text,
    refuse: (text) => text.length > 4096 && refusal(400, { ok: false, description: 'message is too long' }),
    busy: () => refusal(429, { ok: false, error_code: 429, parameters: { retry_after: 1 } }),
  },
  ntfy: {
    read: (raw) => raw,
    refuse: (text) => Buffer.byteLength(text) >= 4096 && refusal(400, { code: 40014, http: 400 }),
    busy: () => refusal(429, { code: 42901, http: 429, error: 'limit reached: too many requests' }),
  },
};

/** `got` has what it accepted, and `refused` counts what broke a limit. Set `busyAt` to answer one request with 429. */
export async function service(type) {
  const { spacingMs = 0, read, refuse, busy } = RULES[type];
  const site = await serve(async (_path, request) => {
    const raw = String(await buffer(request));
    const isEarly = Date.now() - site.lastAt < spacingMs - 20;
    site.lastAt = Date.now();
    if (site.log.length === site.busyAt) return busy();
    const refused = isEarly ? busy() : refuse?.(read(raw));
    if (refused) site.refused++;
    else site.got.push(read(raw)) && site.raw.push(raw);
    return refused || 200;
  });
  const chat_id = type === 'telegram' ? 42 : undefined;
  return Object.assign(site, { got: [], raw: [], refused: 0, lastAt: 0, notifier: { type, url: site.url, chat_id } });
}

/** It greylists the first message, and refuses one over `size` bytes. */
export async function mailServer(size) {
  const box = { mails: [], tries: 0 };
  const server = new SMTPServer({
    size,
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    onAuth: ({ password }, _session, done) => done(password === 'p@ss/wörd' ? null : new Error('no'), { user: 'me' }),
    async onData(stream, { envelope }, done) {
      const mail = await simpleParser(stream);
      const responseCode = ++box.tries === 1 ? 451 : stream.sizeExceeded && 552;
      if (!responseCode) box.mails.push({ ...mail, recipients: envelope.rcptTo.map(({ address }) => address) });
      done(responseCode ? Object.assign(new Error('not now'), { responseCode }) : null);
    },
  });
  return Object.assign(box, { port: await listen(server.server) });
}
