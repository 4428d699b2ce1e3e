import { isUtf8 } from 'node:buffer';
import { ResultType, Sniffer } from 'encoding-sniffer/sniffer';
import iconv from 'iconv-lite';

// Browsers look at 1,024 bytes, but start again if a later <meta> disagrees.
const LATE_META_BYTES = 65_536;

/** By the HTML standard: a byte-order mark, then the header, then `<meta>`; else by whether it is valid UTF-8. */
export function encodingOf(body: Buffer, contentType: string): string {
  const label = /charset\s*=\s*["']?([^\s"';,]+)/i.exec(contentType)?.[1];
  if (label?.toLowerCase() === 'utf-8' && (body[0] ?? 0) < 0xfe) return 'UTF-8';
  if (/^(cs)?iso-?2022-?jp$/i.test(label ?? '')) return 'iso-2022-jp';
  const valid = isUtf8(body);
  const maxBytes = valid ? 1024 : LATE_META_BYTES;
  const sniffer = new Sniffer({ transportLayerEncodingLabel: label, maxBytes });
  sniffer.write(body.subarray(0, maxBytes));
  if (sniffer.resultType !== ResultType.DEFAULT) return sniffer.encoding;
  return valid ? 'UTF-8' : 'windows-1252';
}

/** The body as valid UTF-8 with no byte-order mark. Most pages already are, and are not copied. */
export function toUtf8(body: Buffer, contentType: string): Buffer {
  const encoding = encodingOf(body, contentType);
  if (encoding === 'UTF-8' && isUtf8(body))
    return body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf ? body.subarray(3) : body;
  // Node 20's TextDecoder reads windows-1252 as Latin-1, so it gets only what iconv lacks.
  return Buffer.from(
    iconv.encodingExists(encoding) ? iconv.decode(body, encoding) : new TextDecoder(encoding).decode(body),
  );
}
