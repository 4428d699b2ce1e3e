// Writes the bytes of one exported file, whether that file is new, appended to, or continued after a stop.

import { gunzipSync, gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import type { Upload } from '../items/parts.ts';
import type { Chunk, ExportContext, Exporter } from '../spider/code.ts';
import { unguarded } from '../support/csv-cell.ts';
import { UsageError } from '../support/errors.ts';
import { decodeSaved, markedEncoding } from '../support/text.ts';
import type { Item } from '../support/values.ts';
import type { Plan } from './plan.ts';

const FLUSH_CHARACTERS = 256 * 1024;

/** One file of an export: its format, then its encoding, then gzip, then its destination. */
export class OutputFile {
  readonly context: ExportContext;
  #plan: Plan;
  #exporter: Exporter;
  #upload: Upload;
  #text = '';

  constructor(plan: Plan, exporter: Exporter, upload: Upload, context: ExportContext) {
    this.#plan = plan;
    this.#exporter = exporter;
    this.#upload = upload;
    this.context = context;
  }

  /** A character that the encoding lacks is escaped or refused, never turned into "?". */
  #encode(text: string): Buffer {
    const { encoding = 'utf8' } = this.context.feed;
    if (/^utf-?8$/i.test(encoding)) return Buffer.from(text);
    const spell = (character: string): string => {
      if (/^u/i.test(encoding) || iconv.decode(iconv.encode(character, encoding), encoding) === character)
        return character;
      if (!this.#plan.format.escape) throw new UsageError(`${encoding} has no "${character}". Use utf-8 or utf-16.`);
      return this.#plan.format.escape(character);
    };
    return iconv.encode(text.replace(/\P{ASCII}/gu, spell), encoding, { addBOM: false });
  }

  // Each piece is a gzip member of its own, which is what lets a file be continued or appended to.
  #send(bytes: Uint8Array): Promise<void> {
    return this.#upload.write(this.#plan.gzip ? gzipSync(bytes) : bytes);
  }

  async #flush(): Promise<void> {
    const text = this.#text;
    this.#text = '';
    await this.#send(this.#encode(text));
  }

  async #add(chunk: Chunk): Promise<void> {
    if (typeof chunk === 'string') this.#text += chunk;
    if (typeof chunk === 'object' || this.#text.length > FLUSH_CHARACTERS) await this.#flush();
    if (typeof chunk === 'object')
      for await (const bytes of chunk instanceof Uint8Array ? [chunk] : chunk) await this.#send(bytes);
  }

  async start(): Promise<void> {
    const { encoding = 'utf8', bom, path } = this.context.feed;
    // Without the mark, Excel reads UTF-8 as the local code page.
    const usual = /16/.test(encoding) || (/^[ct]sv$/.test(this.#plan.name) && path !== '-');
    if (!this.#plan.format.binary && /^utf/i.test(encoding) && (bom ?? usual)) this.#text = '\ufeff';
    await this.#add(await this.#exporter.start?.(this.context));
  }

  /** Goes on under an existing file's header, in its encoding and with its delimiter. */
  async startAfter(existing: Buffer): Promise<void> {
    const { context } = this;
    const bytes = this.#plan.gzip ? gunzipSync(existing) : existing;
    const head = decodeSaved(bytes.subarray(0, bytes.lastIndexOf(10, 1 << 20) + 1 || undefined));
    const encoding =
      markedEncoding(bytes) ??
      context.feed.encoding ??
      (Buffer.from(bytes.toString()).equals(bytes) ? 'utf8' : 'windows-1252');
    context.feed = { ...context.feed, encoding };
    if (!head.trim()) return this.start();
    if (this.#plan.format.tabular && context.feed.header !== false) {
      const delimiter = context.feed.delimiter ?? /^(?:"[^"]*"|[^",;\t\n])*([,;\t])/.exec(head)?.[1];
      const { parse } = await import('csv-parse/sync');
      const [written = []] = parse(head, { delimiter, to: 1, relax_quotes: true });
      const header = written.map((name) => unguarded(name).trim());
      const lacking = context.columns.filter((name) => !header.includes(name));
      if (lacking.length > 0) {
        throw new UsageError(
          `${context.feed.path} has no column for ${lacking.join(', ')}. Choose its columns with --fields, or write a new file.`,
        );
      }
      Object.assign(context, { columns: header, feed: { ...context.feed, delimiter } });
    }
    await this.#upload.write(existing);
    if (!/[\r\n]$/.test(iconv.decode(bytes.subarray(-4), encoding))) this.#text = '\n';
  }

  /** Most items only add some text, and then there is nothing to wait for. */
  add(item: Item): Promise<void> | undefined {
    const chunk = this.#exporter.item(item, this.context);
    if (typeof chunk !== 'string' || this.#text.length > FLUSH_CHARACTERS) return this.#addLater(chunk);
    this.#text += chunk;
    this.context.count++;
    return undefined;
  }

  async #addLater(chunk: Chunk | Promise<Chunk>): Promise<void> {
    await this.#add(await chunk);
    this.context.count++;
  }

  async finish(): Promise<void> {
    await this.#add(await this.#exporter.finish?.(this.context));
    await this.#flush();
    await this.#upload.commit();
  }

  async suspend(): Promise<unknown> {
    await this.#flush();
    return this.#upload.suspend();
  }

  abort(): Promise<void> {
    return this.#upload.abort();
  }
}
