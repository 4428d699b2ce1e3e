// The kinds of error that Windrow expects, and helpers that put a system's error into words for the user.

export type ErrorCode = 'usage' | 'unknown_spider' | 'store' | 'damaged' | 'database' | 'page';

/** A fault that Windrow expects, and can put in words. A program tells them apart by `code`. */
export abstract class WindrowError extends Error {
  abstract readonly code: ErrorCode;
}

/** The user's command, config or file is wrong. Exit code 2. */
export class UsageError extends WindrowError {
  readonly code: ErrorCode = 'usage';
}

export class UnknownSpider extends UsageError {
  override readonly code = 'unknown_spider';
}

/** Stored work cannot be read or written. It stops the worker and is never blamed on a URL. */
export class StoreError extends WindrowError {
  readonly code: ErrorCode = 'store';
}

/** A stored file is lost or spoilt, so trying again would not help. */
export class Damage extends StoreError {
  override readonly code = 'damaged';

  constructor(what: string, spider: string) {
    super(`${what} To see what is lost, and mend it: windrow verify ${spider} --repair`);
  }
}

/** The ledger is lost or spoilt. Its message has a remedy of its own, since a backup is better than a repair. */
export class LedgerDamage extends StoreError {
  override readonly code = 'damaged';
}

/** Not a `StoreError`: a database that is down fails its feed, and the run still ends. */
export class DatabaseError extends WindrowError {
  readonly code = 'database';
}

/** A fault of one URL. `reason` is short and the same for every URL that fails this way. */
export class PageError extends WindrowError {
  readonly code = 'page';
  readonly reason: string;
  readonly retry: boolean;

  constructor(reason: string, options: { detail?: string; retry?: boolean } = {}) {
    super(options.detail ?? reason);
    this.reason = reason;
    this.retry = options.retry ?? false;
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Our messages say what happened first, and then what to do. One of several lines lists several problems. */
export function partsOf(message: string): { cause: string; remedy?: string } {
  const [, cause, remedy] = /^(.*?\.) (\p{Lu}.*)$/u.exec(message) ?? [];
  return cause ? { cause, remedy } : { cause: message };
}

/** The system's or a library's code, such as ENOENT. */
export const codeOf = (error: unknown): string =>
  error instanceof WindrowError ? '' : String((error as { code?: unknown } | null)?.code ?? '');

const DISK_FAULTS: Record<string, string> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the disk is full, or the file is at its size limit',
  EROFS: 'the folder is read-only',
  EACCES: 'the folder is read-only for this user',
  EPERM: 'the folder is read-only for this user',
  ENOTDIR: 'a part of the path is a file, not a folder',
  EEXIST: 'a part of the path is a file, not a folder',
  EISDIR: 'it is a folder',
};

export function diskError(path: string, error: unknown): StoreError {
  return new StoreError(`Cannot write ${path}: ${DISK_FAULTS[codeOf(error)] ?? messageOf(error)}.`, { cause: error });
}

/** For a file that the user named. */
export function readError(file: string, error: unknown, missing = 'there is no such file'): UsageError {
  const known = { ENOENT: missing, EISDIR: 'it is a folder', ESPIPE: 'it is a pipe; save it to a file first' };
  return new UsageError(`Cannot read ${file}: ${known[codeOf(error) as keyof typeof known] ?? messageOf(error)}.`);
}
