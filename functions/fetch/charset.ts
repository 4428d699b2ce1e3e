import { isUtf8 } from 'node:buffer';

/** Kept, since even a second `import()` of a module is slow. */
let transcoder: Promise<typeof import('./transcode.ts')> | undefined;

async function transcoded(body: Buffer, label: string | undefined): Promise<Buffer> {
  transcoder ??= import('./transcode.ts');
  return (await transcoder).transcode(body, label);
}

/** The body as valid UTF-8 with no byte-order mark. Most pages say that they are, and need no tables and no copy. */
export async function toUtf8(body: Buffer, contentType: string): Promise<Buffer> {
  const label = /charset\s*=\s*["']?([^\s"';,]+)/i.exec(contentType)?.[1];
  const bytes = label?.toLowerCase() === 'utf-8' && isUtf8(body) ? body : await transcoded(body, label);
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
}
