// Undoes a response's Content-Encoding within a size limit, and tolerates the usual mistakes of servers.

import zlib from 'node:zlib';
import { codeOf, PageError } from '../support/errors.ts';

type Decode = (body: Buffer, options: { maxOutputLength: number }) => Buffer;

const zstd = (zlib as { zstdDecompressSync?: Decode }).zstdDecompressSync;

/** A stream with no ending was cut off, unless the page in it is whole: some servers flush and never finish. */
function inflate(stream: Buffer, options: Parameters<Decode>[1]): Buffer {
  try {
    return zlib.inflateRawSync(stream, options);
  } catch (error) {
    if (codeOf(error) !== 'Z_BUF_ERROR') throw error;
    const text = zlib.inflateRawSync(stream, { ...options, finishFlush: zlib.constants.Z_SYNC_FLUSH });
    if (/<\/html>?\s*$/i.test(text.subarray(-200).toString('latin1'))) return text;
    throw error;
  }
}

const HAS_CHECKSUM = 2;
const HAS_EXTRA = 4;
const HAS_NAME = 8;
const HAS_COMMENT = 16;

function gzipHeaderLength(body: Buffer): number {
  const flags = body.readUInt8(3);
  let length = flags & HAS_EXTRA ? 12 + body.readUInt16LE(10) : 10;
  for (const text of [HAS_NAME, HAS_COMMENT]) if (flags & text) length = body.indexOf(0, length) + 1;
  return flags & HAS_CHECKSUM ? length + 2 : length;
}

/** Some servers send sound data, and then a wrong checksum or none. */
function gunzip(body: Buffer, options: Parameters<Decode>[1]): Buffer {
  try {
    return zlib.gunzipSync(body, options);
  } catch (error) {
    if (!/^Z_(DATA|BUF)_ERROR$/.test(codeOf(error)) || body[0] !== 0x1f) throw error;
    // Reading the first of several members would pass for the whole.
    if (body.includes(body.subarray(0, 9), 10)) throw error;
    return inflate(body.subarray(gzipHeaderLength(body)), options);
  }
}

/** "deflate" is sent both with zlib's header and without. */
const hasZlibHeader = (body: Buffer): boolean =>
  body.length > 1 && body.readUInt16BE() % 31 === 0 && (body.readUInt8() & 15) === 8;

const DECODERS = new Map<string, Decode>([
  ['gzip', gunzip],
  ['deflate', (body, options) => inflate(body.subarray(hasZlibHeader(body) ? 2 : 0), options)],
  ['br', zlib.brotliDecompressSync],
  ...(zstd ? [['zstd', zstd] as const] : []),
]);

export const ACCEPT_ENCODING = [...DECODERS.keys()].join(', ');

export const tooLarge = (maxBytes: number): PageError =>
  new PageError('body too large', { detail: `over ${maxBytes} bytes (DOWNLOAD_MAXSIZE)` });

export function decompress(body: Buffer, contentEncoding: string, maxBytes: number): Buffer {
  let bytes = body;
  for (const coding of contentEncoding.toLowerCase().split(',').reverse()) {
    const name = coding.trim().replace(/^x-/, '');
    const decode = DECODERS.get(name);
    if (!decode && /^(zstd|compress)$/.test(name)) throw new PageError(`this Node cannot decode ${name}`);
    // Anything else, such as "identity" or a stray "utf-8", is no coding.
    if (!decode || bytes.length === 0) continue;
    try {
      bytes = decode(bytes, { maxOutputLength: maxBytes });
    } catch (error) {
      if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(maxBytes);
      throw new PageError(`broken ${name} body`, { retry: true });
    }
  }
  return bytes;
}
