import zlib from 'node:zlib';
import { codeOf, PageError } from '../support/errors.ts';

type Decode = (body: Buffer, options: { maxOutputLength: number }) => Buffer;

const zstd = (zlib as { zstdDecompressSync?: Decode }).zstdDecompressSync;
// The transfer was whole, so a stream that lacks its ending is read as far as it goes, as browsers do.
const lenient = { finishFlush: zlib.constants.Z_SYNC_FLUSH };

function gunzip(body: Buffer, options: Parameters<Decode>[1]): Buffer {
  try {
    return zlib.gunzipSync(body, { ...options, ...lenient });
  } catch (error) {
    // Some servers send a wrong checksum after sound data, which starts after the ten bytes of a plain header.
    if (codeOf(error) !== 'Z_DATA_ERROR' || body[0] !== 0x1f || body[3] !== 0) throw error;
    return zlib.inflateRawSync(body.subarray(10), { ...options, ...lenient });
  }
}

const DECODERS = new Map<string, Decode>([
  ['gzip', gunzip],
  // "deflate" is sent both with zlib's header and without.
  [
    'deflate',
    (body, options) =>
      (body.length > 1 && body.readUInt16BE() % 31 === 0 && (body.readUInt8() & 15) === 8
        ? zlib.inflateSync
        : zlib.inflateRawSync)(body, { ...options, ...lenient }),
  ],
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
