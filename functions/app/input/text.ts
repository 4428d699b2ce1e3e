// Reads a user's text file in pieces, after working out its encoding.

import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import iconv from 'iconv-lite';
import { UsageError } from '../../support/errors.ts';
import { markedEncoding } from '../../support/text.ts';
import type { ReadOptions } from './header.ts';

const HEAD_CHARACTERS = 65_536;
const MAX_LINE_BYTES = 2 ** 23;

// These patterns run on Latin-1, where a character is a byte.
const UTF8_SEQUENCE = '[\\xc2-\\xdf][\\x80-\\xbf]|[\\xe0-\\xef][\\x80-\\xbf]{2}|[\\xf0-\\xf4][\\x80-\\xbf]{3}';
const NOT_ASCII = new RegExp(`${UTF8_SEQUENCE}|[\\x80-\\xff]`, 'g');
/** Bytes that Windows-1252 lacks, or more of its rare letters in a row than any word has. */
const OTHER_CODE_PAGE = /[\x81\x8d\x8f\x90\x9d]|(?!(.)\1\1)[\xa1-\xff]{5}|(?:[\x82\x83].){3}/;

/** The file in pieces that end at a line's end, so that no UTF-8 character is split. */
async function* wholeLines(file: string): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const piece of createReadStream(file) as AsyncIterable<Buffer>) {
    const bytes = Buffer.concat([rest, piece]);
    const end =
      Math.max(bytes.lastIndexOf(10), bytes.lastIndexOf(13)) + 1 || (bytes.length > MAX_LINE_BYTES ? bytes.length : 0);
    rest = bytes.subarray(end);
    if (end > 0) yield bytes.subarray(0, end);
  }
  yield rest;
}

const NAME_IT = 'name its encoding, as in --input-encoding windows-1250.';

/** The part of a line, given as Latin-1, where its first odd byte is. */
function shown(line: string): string {
  const start = Math.max(0, line.search(/[\x80-\xff]/) - 30);
  return iconv.decode(Buffer.from(line.slice(start, start + 120), 'latin1'), 'windows-1252');
}

/** The whole file decides. `mixed` is UTF-8 with a few bytes of Windows-1252, as when two programs wrote to it. */
async function encodingOf(file: string, { encoding, warn }: ReadOptions): Promise<string> {
  let sequences = 0;
  let strays = 0;
  let isFirst = true;
  let odd = '';
  let sample = '';
  for await (const bytes of wholeLines(file)) {
    const marked = isFirst && markedEncoding(bytes);
    if (marked && marked !== 'utf8') return marked;
    isFirst = false;
    if (isAscii(bytes)) continue;
    const text = bytes.toString('latin1');
    // Counting is slow, and a sound piece with any such character is proof enough.
    if (isUtf8(bytes)) sequences += 100;
    else {
      const found = text.match(NOT_ASCII) ?? [];
      const single = found.filter(({ length }) => length === 1).length;
      [sequences, strays] = [sequences + found.length - single, strays + single];
      sample ||= text.split(/[\r\n]/).find((line) => !isUtf8(Buffer.from(line, 'latin1'))) ?? '';
      odd ||= text.split(/[\r\n]/).find((line) => OTHER_CODE_PAGE.test(line)) ?? '';
    }
  }
  if (strays === 0) return 'utf8';
  if (encoding) return encoding;
  const isMixed = sequences >= strays;
  if (odd && !isMixed)
    throw new UsageError(
      `${file} is neither Unicode nor Windows-1252, and would read as: ${shown(odd)}\nSave it as UTF-8, or ${NAME_IT}`,
    );
  warn?.(
    `${file} is not ${isMixed ? 'all ' : ''}UTF-8, and is read as Windows-1252: ${shown(sample)}\nIf that looks wrong, ${NAME_IT}`,
  );
  return isMixed ? 'mixed' : 'windows-1252';
}

const decodeMixed = (bytes: Buffer): string =>
  bytes
    .toString('latin1')
    .replace(NOT_ASCII, (found) =>
      iconv.decode(Buffer.from(found, 'latin1'), found.length > 1 ? 'utf8' : 'windows-1252'),
    );

async function* decode(file: string, encoding: string): AsyncGenerator<string> {
  const decoder = encoding === 'mixed' ? undefined : iconv.getDecoder(encoding);
  let held = '';
  for await (const bytes of wholeLines(file)) {
    // A CR at the end of a piece may be half of a CRLF.
    const text = held + (decoder ? decoder.write(bytes) : decodeMixed(bytes));
    held = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? '';
    const lines = text.slice(0, text.length - held.length).replace(/\r\r\n|\r\n?/g, '\n');
    // A power cut can leave zero bytes at the end of a file, and DOS tools end one with Ctrl+Z.
    yield lines.replaceAll('\0', '').replaceAll('\x1a', '');
  }
  yield (held && '\n') + (decoder?.end() ?? '');
}

/** A file's text in pieces, with LF line ends, and its first part to sniff. */
export async function readText(
  file: string,
  options: ReadOptions,
): Promise<{ head: string; pieces: AsyncIterable<string> }> {
  if (
    options.encoding !== undefined &&
    (!iconv.encodingExists(options.encoding) || /^(hex|base64)$/.test(options.encoding))
  )
    throw new UsageError(`Unknown encoding "${options.encoding}". Try windows-1250, windows-1251 or shift_jis.`);
  const encoding = await encodingOf(file, options);
  let head = '';
  for await (const piece of decode(file, encoding)) {
    head += piece;
    if (head.length >= HEAD_CHARACTERS) break;
  }
  return { head, pieces: decode(file, encoding) };
}
