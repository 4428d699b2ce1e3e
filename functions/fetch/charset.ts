import { isUtf8 } from 'node:buffer';

let tables: typeof import('./transcode.ts') | undefined;

/** The body as valid UTF-8 with no byte-order mark. Most pages say that they are, and need no tables and no copy. */
export async function toUtf8(body: Buffer, contentType: string): Promise<Buffer> {
  const label = /charset\s*=\s*["']?([^\s"';,]+)/i.exec(contentType)?.[1];
  const isPlain = label?.toLowerCase() === 'utf-8' && isUtf8(body);
  if (!isPlain) tables ??= await import('./transcode.ts');
  const bytes = tables && !isPlain ? tables.transcode(body, label) : body;
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
}
