// XML exports, with an element for each field, and the rules for what XML allows in names and text.

import { isRecord } from '../../support/values.ts';
import type { Format } from './format.ts';

/** Letters that every XML 1.0 parser takes in a name, old editions included. */
export const XML_NAME = /^(?!xml)[A-Za-z_À-ÖØ-öø-ÿ][\w.À-ÖØ-öø-ÿ-]*$/i;

/** XML 1.0 cannot hold these at all, not even as references. */
export const NOT_XML = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const reference = (character: string): string => ENTITIES[character] ?? `&#${character.codePointAt(0)};`;

/** A control character becomes its picture, such as ␀, so that it is still seen. */
export const escapeXml = (text: string): string =>
  text
    .replace(NOT_XML, (bad) => (bad < ' ' ? String.fromCharCode(0x2400 + bad.charCodeAt(0)) : '\ufffd'))
    .replace(/[&<>"\r]/g, reference);

function element(name: string, value: unknown, indent: number, depth: number): string {
  const [open, close] = XML_NAME.test(name)
    ? [name, name]
    : [`field name="${escapeXml(name).replace(/[\t\n]/g, reference)}"`, 'field'];
  const margin = indent > 0 ? `\n${' '.repeat(indent * depth)}` : '';
  const children = Array.isArray(value)
    ? value.map((entry): [string, unknown] => ['value', entry])
    : isRecord(value) && Object.entries(value);
  const content = children
    ? children.map(([key, entry]) => element(key, entry, indent, depth + 1)).join('') + margin
    : escapeXml(String(value ?? ''));
  return `${margin}<${open}>${content}</${close}>`;
}

export const xml: Format = {
  escape: reference,
  create: () => ({
    start: ({ feed }) =>
      `<?xml version="1.0" encoding="${feed.encoding?.replace(/^utf-?(\d+).*/i, 'utf-$1') ?? 'utf-8'}"?>\n<${feed.xml_root ?? 'items'}>`,
    item: (item, { feed }) => (feed.indent ? '' : '\n') + element(feed.xml_item ?? 'item', item, feed.indent ?? 0, 1),
    finish: ({ feed }) => `\n</${feed.xml_root ?? 'items'}>\n`,
  }),
};
