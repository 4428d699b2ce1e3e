// The `Bucket` port on the local disk. A file gets its name only once it is whole, so a kill leaves no half file.

import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { appendFile, chmod, mkdir, open, readdir, readFile, realpath, rename, rm, rmdir, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import type { Bucket, Upload } from '../items/parts.ts';
import { codeOf, diskError, messageOf, StoreError } from '../support/errors.ts';
import { onceFree } from '../support/held-files.ts';

const unfinished = new Set<string>();
process.once('exit', () => {
  for (const file of unfinished) rmSync(file, { force: true });
});

async function sync(path: string, mode: string): Promise<void> {
  const handle = await open(path, mode);
  await handle.sync().finally(() => handle.close());
}

const s3 = async (): Promise<Bucket> => new (await import('../aws/s3-bucket.ts')).S3Bucket('');

/** A bucket in a folder: write, sync, rename. */
export class Folder implements Bucket {
  #root: string;
  #scratch: string | undefined;

  /** `scratch` holds parts in the making, so that a kill leaves no half of one among the items. */
  constructor(root: string, scratch?: string) {
    this.#root = root;
    this.#scratch = scratch;
  }

  locate(path: string): string {
    return isAbsolute(path) || path.startsWith('s3://') ? path : join(this.#root, path);
  }

  async put(path: string, body: string | Uint8Array): Promise<void> {
    const upload = await this.#begin(path, undefined, this.#scratch);
    await upload.write(typeof body === 'string' ? Buffer.from(body) : body);
    await upload.commit();
  }

  async get(path: string): Promise<Buffer | undefined> {
    if (path.startsWith('s3://')) return (await s3()).get(path);
    return readFile(this.locate(path)).catch((error: unknown) => this.#missing(path, error));
  }

  #missing(path: string, error: unknown): undefined {
    if (codeOf(error) !== 'ENOENT') throw new StoreError(`Cannot read ${this.locate(path)}: ${messageOf(error)}`);
  }

  async remove(path: string): Promise<void> {
    if (path.startsWith('s3://')) return (await s3()).remove(path);
    await onceFree(() => rm(this.locate(path), { force: true })).catch((error: unknown) => {
      throw diskError(this.locate(path), error);
    });
    // The folders of walks and of days would pile up empty. It fails where there are other files.
    if (/\/(\d{8}|date=[\d-]+)\/[^/]+$/.test(path)) await rmdir(dirname(this.locate(path))).catch(() => undefined);
  }

  async list(prefix: string, from = ''): Promise<string[]> {
    const entries = await readdir(this.locate(prefix), { withFileTypes: true }).catch((error: unknown) =>
      this.#missing(prefix, error),
    );
    const paths: string[][] = [];
    for (const entry of (entries ?? []).filter(({ name }) => name >= from)) {
      const isFile = entry.isFile() || (entry.isSymbolicLink() && /\.\w+$/.test(entry.name));
      paths.push(isFile ? [prefix + entry.name] : await this.list(`${prefix}${entry.name}/`));
    }
    return paths.flat().sort();
  }

  async upload(path: string, suspended?: unknown, type?: string): Promise<Upload> {
    return path.startsWith('s3://')
      ? (await s3()).upload(path, suspended, type)
      : this.#begin(path, suspended as string | undefined);
  }

  /** No file stays open between writes, so an export can be split into thousands. */
  async #begin(path: string, suspended: string | undefined, scratch?: string): Promise<Upload> {
    const shown = this.locate(path);
    const existing = await stat(shown).catch(() => undefined);
    // Renaming would replace a device or a pipe, and a link rather than the file that it names.
    const isSpecial = existing && !existing.isFile();
    const file = existing?.isFile() ? await realpath(shown) : shown;
    const draft = isSpecial
      ? file
      : (suspended ??
        join(scratch ?? dirname(file), `.${basename(file).slice(0, 40)}.${randomBytes(4).toString('hex')}.tmp`));
    const abort = async (): Promise<void> => {
      if (unfinished.delete(draft)) await onceFree(() => rm(draft, { force: true }));
    };
    const step = (task: () => Promise<unknown>): Promise<void> =>
      task().then(
        () => undefined,
        async (error: unknown) => {
          await abort().catch(() => undefined);
          throw diskError(shown, error);
        },
      );

    await step(() => Promise.all([file, draft].map((name) => mkdir(dirname(name), { recursive: true }))));
    if (!isSpecial) unfinished.add(draft);
    return {
      write: (bytes) => step(() => appendFile(draft, bytes)),
      commit: () =>
        step(async () => {
          if (isSpecial) return;
          await sync(draft, 'a');
          if (existing) await chmod(draft, existing.mode);
          await onceFree(() => rename(draft, file));
          unfinished.delete(draft);
          if (process.platform !== 'win32') await sync(dirname(file), 'r');
        }),
      abort,
      async suspend() {
        unfinished.delete(draft);
        return draft;
      },
    };
  }
}
