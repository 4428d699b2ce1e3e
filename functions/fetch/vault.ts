// A spider's secrets. They go into a request as it is sent, and are taken out of whatever comes back.

import { secretsOfRequests, valueOfSecret, variableOf } from '../spider/secrets.ts';
import type { Spider } from '../spider/spider.ts';
import type { Secrets } from '../spider/template.ts';
import { ESCAPES, joined, type Slot, type TemplateSpot, type TemplateText } from '../spider/template.ts';
import { UsageError } from '../support/errors.ts';
import { escapeRegex } from '../support/values.ts';

const ECHOES: TemplateSpot[] = ['text', 'url', 'form', 'string', 'xml'];

/** A short secret also occurs in ordinary text and prices, which would be spoilt if it were taken out of them. */
const isDistinct = (value: string): boolean => value.length >= (/^\d+$/.test(value) ? 10 : 6);

const anyOf = (texts: string[]): RegExp =>
  new RegExp(
    `(${texts
      .sort((a, b) => b.length - a.length)
      .map(escapeRegex)
      .join('|')})`,
  );

/** `name` is `secret.NAME`. */
function secretOf(name: string, secrets: Secrets): string {
  const value = valueOfSecret(name, secrets);
  if (!value)
    throw new UsageError(
      `{${name}} has no value. Set ${variableOf(name)} in the environment, or in the stack's secret.`,
    );
  return value;
}

/** For an address that is no request to the site. A user name or a password in a URL is escaped. */
export function withSecrets(text: string, secrets: Secrets): string {
  const credentialsEnd = /^\w+:\/\/[^/]*@/.exec(text)?.[0].length ?? 0;
  return text.replace(/\{(secret\.\w+)\}/g, (_braces, name: string, at: number) =>
    at < credentialsEnd ? encodeURIComponent(secretOf(name, secrets)) : secretOf(name, secrets),
  );
}

export class Vault {
  #secrets: Secrets;
  /** Each way in which a secret may be spelt, with the slot that stands for it. */
  #spellings = new Map<string, Slot>();

  /** Throws if the config names a secret that is not set. */
  constructor({ config }: Spider, secrets: Secrets) {
    this.#secrets = secrets;
    for (const name of secretsOfRequests(config)) this.value(name);
  }

  /** `name` is `secret.NAME`. */
  value(name: string): string {
    const value = secretOf(name, this.#secrets);
    if (isDistinct(value)) this.conceal(name, value);
    return value;
  }

  /** From now on, the value is taken out of what comes back. */
  conceal(name: string, value: string): void {
    for (const as of ECHOES) {
      const usual = ESCAPES[as](value);
      // PHP writes "\/" in JSON, and .NET "%2f" in a URL.
      const other =
        as === 'string' ? usual.replaceAll('/', '\\/') : usual.replace(/%[\dA-F]{2}/g, (code) => code.toLowerCase());
      for (const spelling of [usual, other])
        if (!this.#spellings.has(spelling)) this.#spellings.set(spelling, { name, as });
    }
  }

  /** With a slot wherever the text has a secret. */
  hide(text: string): TemplateText {
    if (this.#spellings.size === 0) return text;
    const pieces = text.split(anyOf([...this.#spellings.keys()]));
    return joined(pieces.map((piece, index) => (index % 2 ? [this.#spellings.get(piece) as Slot] : piece)));
  }

  /** With its name wherever the body has a secret, and the names of those that it had. */
  redact(body: Buffer): { body: Buffer; echoed?: string[] } {
    const found = [...this.#spellings].filter(([spelling]) => body.includes(spelling));
    if (found.length === 0) return { body };
    const asBytes = (text: string): string => Buffer.from(text).toString('latin1');
    const names = new Map(found.map(([spelling, { name }]) => [asBytes(spelling), name]));
    const pieces = body.toString('latin1').split(anyOf([...names.keys()]));
    const text = pieces.map((piece, index) => (index % 2 ? `{${names.get(piece)}}` : piece)).join('');
    return { body: Buffer.from(text, 'latin1'), echoed: [...new Set(names.values())] };
  }
}
