// Works out a page's character encoding as a browser would, and converts the page to UTF-8.

import { isUtf8 } from 'node:buffer';
import { ResultType, Sniffer } from 'encoding-sniffer/sniffer';
import iconv from 'iconv-lite';

// Browsers look at 1,024 bytes, but start again if a later <meta> disagrees.
const LATE_META_BYTES = 65_536;

/** By the HTML standard: a byte-order mark, then the header's label, then `<meta>`; else by whether it is valid UTF-8. */
export function encodingOf(body: Buffer, label?: string): string {
  if (/^(cs)?iso-?2022-?jp$/i.test(label ?? '')) return 'iso-2022-jp';
  const valid = isUtf8(body);
  const maxBytes = valid ? 1024 : LATE_META_BYTES;
  const sniffer = new Sniffer({ transportLayerEncodingLabel: label, maxBytes });
  sniffer.write(body.subarray(0, maxBytes));
  if (sniffer.resultType !== ResultType.DEFAULT) return sniffer.encoding;
  return valid ? 'UTF-8' : 'windows-1252';
}

/** A character that the encoding lacks goes as `&#8364;`, as from a browser. */
function percentEncoded(text: string, encoding: string): string {
  const bytes = [...text].flatMap((character) => {
    const encoded = iconv.encode(character, encoding);
    return [...(encoded[0] === 0x3f ? Buffer.from(`&#${character.codePointAt(0)};`) : encoded)];
  });
  return bytes
    .map((byte) =>
      /\w/.test(String.fromCharCode(byte)) ? String.fromCharCode(byte) : `%${byte.toString(16).toUpperCase()}`,
    )
    .join('');
}

export interface Decoded {
  bytes: Buffer;
  /** For the queries of its links, if browsers do not send those as UTF-8. */
  encode?(text: string): string;
}

export function transcode(body: Buffer, label?: string): Decoded {
  const encoding = encodingOf(body, label);
  if (encoding === 'UTF-8' && isUtf8(body)) return { bytes: body };
  // Node 20's TextDecoder reads windows-1252 as Latin-1, so it gets only what iconv lacks.
  if (!iconv.encodingExists(encoding)) return { bytes: Buffer.from(new TextDecoder(encoding).decode(body)) };
  const bytes = Buffer.from(iconv.decode(body, encoding));
  return /^utf/i.test(encoding) ? { bytes } : { bytes, encode: (text) => percentEncoded(text, encoding) };
}
