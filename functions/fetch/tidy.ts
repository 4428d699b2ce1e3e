// Response heads that browsers read and undici's strict parser refuses. They are mended before it sees them.
import { subscribe } from 'node:diagnostics_channel';
import type { TLSSocket } from 'node:tls';

const MAX_HEAD_BYTES = 65_536;
const NOTHING = Buffer.alloc(0);

/** Plain lines, with no status that is only a hint. */
const PLAIN_HEAD = /^HTTP\/1\.[01] [2-5][ -~]*(\r\n[\w-]+:[ -~]*)*\r\n\r\n/;
const ODD_LENGTH =
  /^content-length:(?! ?\d+$)|^(content-length|transfer-encoding):.*^(content-length|transfer-encoding):/ims;

/** Nearly every head arrives in one piece, and needs no mending. */
function startsTidy(piece: Buffer): boolean {
  const end = piece.indexOf('\r\n\r\n');
  const head = end < 0 ? '' : piece.toString('latin1', 0, end + 4);
  return PLAIN_HEAD.test(head) && !ODD_LENGTH.test(head);
}

/** Takes and gives the head without its blank line, as Latin-1. */
function tidyHead(head: string): string {
  const [status = '', ...lines] = head.replace(/\r?\n[ \t]+/g, ' ').split(/\r?\n/);
  const isChunked = /^transfer-encoding:.*chunked/im.test(head);
  const lengths = new Set<string>();
  const headers = lines.flatMap((line) => {
    const [, name, written = ''] = /^([\w!#$%&'*+.^`|~-]+)[ \t]*:(.*)$/s.exec(line) ?? [];
    const value = written.replace(/[^\t -~\x80-\xff]/g, '');
    if (name?.toLowerCase() !== 'content-length') return name ? `${name}:${value}` : [];
    // Lengths that differ are both kept, and so still refused.
    for (const length of isChunked ? [] : value.split(',')) lengths.add(length.trim());
    return [];
  });
  return [status, ...headers, ...[...lengths].map((length) => `content-length: ${length}`)].join('\r\n');
}

/** Holds back what arrives until the head is whole. */
function tidyNextHead(socket: TLSSocket): void {
  let held = NOTHING;
  const release = (...pieces: (Buffer | null)[]): boolean => {
    Reflect.deleteProperty(socket, 'push');
    return pieces.map((piece) => piece?.length === 0 || socket.push(piece)).every(Boolean);
  };
  socket.push = (piece: Buffer | null): boolean => {
    if (piece === null) return release(held, null);
    if (held.length === 0 && startsTidy(piece)) return release(piece);
    held = held.length === 0 ? (piece as typeof held) : Buffer.concat([held, piece]);
    for (;;) {
      if (!'HTTP/'.startsWith(held.toString('latin1', 0, 5))) return release(held);
      const crlf = held.indexOf('\n\r\n');
      const lf = held.subarray(0, 4096).indexOf('\n\n');
      const isBare = lf >= 0 && (crlf < 0 || lf < crlf);
      if (!isBare && crlf < 0) return held.length > MAX_HEAD_BYTES ? release(held) : true;
      const head = held.toString('latin1', 0, isBare ? lf : crlf).replace(/\r$/, '');
      held = held.subarray(isBare ? lf + 2 : crlf + 3);
      if (!/^\S+ 10[023]\b/.test(head)) return release(Buffer.from(`${tidyHead(head)}\r\n\r\n`, 'latin1'), held);
    }
  };
}

let isOurs = false;

/** Call it as a request starts. undici names the socket straight after, on a channel that the whole process shares. */
export function tidyNextAnswer(): void {
  isOurs = true;
  queueMicrotask(() => {
    isOurs = false;
  });
}

subscribe('undici:client:sendHeaders', (message) => {
  const { socket } = message as { socket: TLSSocket };
  if (isOurs && socket.alpnProtocol !== 'h2') tidyNextHead(socket);
  isOurs = false;
});
