// Windows refuses to replace or remove a file while another program has it open, as an antivirus has each new one.
import { sleep } from './async.ts';
import { codeOf } from './errors.ts';

const PATIENCE_MS = 10_000;

function mayBeHeld(error: unknown): boolean {
  // Outside Windows, EPERM and EACCES mean a lack of rights, which no wait will mend.
  const codes = process.platform === 'win32' ? ['EBUSY', 'EPERM', 'EACCES'] : ['EBUSY'];
  return codes.includes(codeOf(error));
}

/** Runs a rename or a removal, and tries again while the file may only be in use. */
export async function onceFree(change: () => Promise<void>): Promise<void> {
  let waitedMs = 0;
  for (let waitMs = 10; ; waitMs = Math.min(2 * waitMs, 500)) {
    try {
      return await change();
    } catch (error) {
      if (!mayBeHeld(error)) throw error;
      if (waitedMs >= PATIENCE_MS)
        throw new Error(
          `another program, such as Excel or an antivirus, seems to have it open, or else the file is protected (${codeOf(error)} for ${PATIENCE_MS / 1000} s). Close it, and try again`,
          { cause: error },
        );
    }
    await sleep(waitMs);
    waitedMs += waitMs;
  }
}
