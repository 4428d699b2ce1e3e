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

export function transcode(body: Buffer, label?: string): Buffer {
  const encoding = encodingOf(body, label);
  if (encoding === 'UTF-8' && isUtf8(body)) return body;
  // Node 20's TextDecoder reads windows-1252 as Latin-1, so it gets only what iconv lacks.
  return Buffer.from(
    iconv.encodingExists(encoding) ? iconv.decode(body, encoding) : new TextDecoder(encoding).decode(body),
  );
}
