// WARC 1.1 (ISO 28500): responses to records, and back.
import { hash, randomUUID } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import { crc32, gzipSync, inflateRawSync } from 'node:zlib';
import type { HttpResponse } from '../spider/code.ts';
import type { SentValues } from '../spider/sent.ts';
import { codeOf } from '../support/errors.ts';
import { toList } from '../support/values.ts';

/** A listing that a page gave, with the hash of the items that it had there, if any. */
export type Given = [key: string, hash?: string];

export interface ArchivedPage {
  url: string;
  fetchedAt: number;
  contentType: string;
  body: Buffer;
  given: Given[];
  /** The headers and cookies that the spider's fields read. */
  sent?: SentValues;
  /** For a page of rows, which has no listing's record to say how it is read. */
  list?: { callback?: string; params?: Record<string, unknown>; carry?: Record<string, unknown>; foundOn?: string };
}

/** Other headers may hold a cookie or a token. Length and encoding go too, since the body is stored decompressed. */
const KEPT_HEADERS = ['content-type', 'content-language', 'date', 'last-modified', 'etag'];

const block = (first: string, fields: [string, unknown][]): string =>
  `${[first, ...fields.map(([name, value]) => `${name}: ${value}`)].join('\r\n')}\r\n\r\n`;

/** A gzip member of its own, so that records can be joined in any number. */
export function warcRecord(
  url: string,
  { status, headers, body, sent }: HttpResponse & { sent?: SentValues },
  about: Pick<ArchivedPage, 'given' | 'list'>,
): Buffer {
  const kept = KEPT_HEADERS.flatMap((name) =>
    toList(headers[name]).map((value): [string, string] => [name, value.replace(/[\r\n]/g, ' ')]),
  );
  const http = Buffer.from(
    block(`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`, [...kept, ['content-length', body.length]]),
  );
  const head = block('WARC/1.1', [
    ['WARC-Type', 'response'],
    ['WARC-Record-ID', `<urn:uuid:${randomUUID()}>`],
    ['WARC-Date', new Date().toISOString()],
    ['WARC-Target-URI', url],
    ['WARC-Payload-Digest', `sha256:${hash('sha256', body)}`],
    ['Windrow-Page', JSON.stringify({ ...about, sent })],
    ['Content-Type', 'application/http; msgtype=response'],
    ['Content-Length', http.length + body.length],
  ]);
  return gzipSync(Buffer.concat([Buffer.from(head), http, body, Buffer.from('\r\n\r\n')]), { level: 4 });
}

/** The fields of the block at `from`, and where what follows it begins. */
function blockAt(bytes: Buffer, from: number): { field(name: string): string; end: number } {
  const end = bytes.indexOf('\r\n\r\n', from);
  if (end < 0) throw new Error('a record is cut short');
  const lines = bytes.toString('utf8', from, end).split('\r\n');
  const field = (name: string): string =>
    lines.find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2) ?? '';
  return { field, end: end + 4 };
}

function pageIn(record: Buffer): ArchivedPage {
  const warc = blockAt(record, 0);
  const http = blockAt(record, warc.end);
  return {
    ...(JSON.parse(warc.field('Windrow-Page')) as Pick<ArchivedPage, 'given' | 'list' | 'sent'>),
    url: warc.field('WARC-Target-URI'),
    fetchedAt: Date.parse(warc.field('WARC-Date')),
    contentType: http.field('content-type'),
    body: record.subarray(http.end, warc.end + Number(warc.field('Content-Length'))),
  };
}

const GZIP_HEAD = 10;
const GZIP_TAIL = 8;
/** Four times the default DOWNLOAD_MAXSIZE. */
const MAX_RECORD_BYTES = 128 * 2 ** 20;

function inflate(bytes: Buffer): unknown {
  try {
    return inflateRawSync(bytes, { info: true, chunkSize: 2 ** 17, maxOutputLength: MAX_RECORD_BYTES });
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? new Error('a record is over 128 MiB') : error;
  }
}

/** The record at an offset of a file that `warcRecord` made, and where the next begins. Throws if it is damaged. */
export function readRecord(file: Buffer, offset: number): { page: ArchivedPage; end: number } {
  // gunzip would go on through all the members that follow.
  const inflated = inflate(file.subarray(offset + GZIP_HEAD));
  const { buffer, engine } = inflated as { buffer: Buffer; engine: { bytesWritten: number } };
  const tail = offset + GZIP_HEAD + engine.bytesWritten;
  if (file.readUInt32LE(tail) !== crc32(buffer)) throw new Error('a checksum is wrong');
  return { page: pageIn(buffer), end: tail + GZIP_TAIL };
}
