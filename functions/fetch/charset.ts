// Gives a response's body as UTF-8. The charset tables (transcode.ts) are loaded only when a page needs them.

import { isUtf8 } from 'node:buffer';
import type { Decoded } from './transcode.ts';

/** Kept, since even a second `import()` of a module is slow. */
let transcoder: Promise<typeof import('./transcode.ts')> | undefined;

async function transcoded(body: Buffer, label: string | undefined): Promise<Decoded> {
  transcoder ??= import('./transcode.ts');
  return (await transcoder).transcode(body, label);
}

/** The body as valid UTF-8 with no byte-order mark. Most pages say that they are, and need no tables and no copy. */
export async function decodeBody(body: Buffer, contentType: string): Promise<Decoded & { contentType: string }> {
  const label = /charset\s*=\s*["']?([^\s"';,]+)/i.exec(contentType)?.[1];
  const isPlain = label?.toLowerCase() === 'utf-8' && isUtf8(body);
  const { bytes, encode }: Decoded = isPlain ? { bytes: body } : await transcoded(body, label);
  const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  return { bytes: hasMark ? bytes.subarray(3) : bytes, encode, contentType };
}

export const toUtf8 = async (body: Buffer, contentType: string): Promise<Buffer> =>
  (await decodeBody(body, contentType)).bytes;
