import { createReadStream } from 'node:fs';
import iconv from 'iconv-lite';
import { markedEncoding } from '../../functions/support/text.ts';

const HEAD_CHARACTERS = 65_536;

/** One bad byte anywhere rules out UTF-8, so the whole file is looked at. A character cut off at its end does not. */
async function encodingOf(file: string): Promise<string> {
  const strict = new TextDecoder('utf-8', { fatal: true });
  let isFirst = true;
  for await (const bytes of createReadStream(file, { highWaterMark: 2 ** 20 }) as AsyncIterable<Buffer>) {
    const marked = isFirst && markedEncoding(bytes);
    if (marked) return marked;
    isFirst = false;
    try {
      strict.decode(bytes, { stream: true });
    } catch {
      return 'windows-1252';
    }
  }
  return 'utf8';
}

async function* decode(file: string, encoding: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  let held = '';
  for await (const bytes of createReadStream(file) as AsyncIterable<Buffer>) {
    // A CR at the end of a piece may be half of a CRLF.
    const text = held + decoder.write(bytes);
    held = text.endsWith('\r\r') ? '\r\r' : text.endsWith('\r') ? '\r' : '';
    // A power cut can leave zero bytes at the end of a file, and DOS tools end one with Ctrl+Z.
    yield text
      .slice(0, text.length - held.length)
      .replace(/\r\r\n|\r\n?/g, '\n')
      .replaceAll('\0', '')
      .replaceAll('\x1a', '');
  }
  yield (held && '\n') + (decoder.end() ?? '');
}

/** A file's text in pieces, with LF line ends, and its first part to sniff. */
export async function readText(file: string): Promise<{ head: string; pieces: AsyncIterable<string> }> {
  const encoding = await encodingOf(file);
  let head = '';
  for await (const piece of decode(file, encoding)) {
    head += piece;
    if (head.length >= HEAD_CHARACTERS) break;
  }
  return { head, pieces: decode(file, encoding) };
}
