// For tests of what is stored: a job's files, and the commands that look after them, in this process.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { backup, restore } from '../../cli/commands/backup.ts';
import { forget } from '../../cli/commands/forget.ts';
import { verify } from '../../cli/commands/verify.ts';
import { Session } from '../../cli/session.ts';

export const filesIn = ({ root }, area = '') =>
  readdirSync(join(root, 'data', area), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();

export const plainText = (path, bytes) => (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString('latin1');

export const filesWith = (job, text) =>
  filesIn(job).filter((path) => plainText(path, readFileSync(path)).includes(text));

const COMMANDS = { backup, restore, forget, verify };

/** Gives the exit code, and what the command would print with --json. */
export function command({ root }, name, words = [], options = {}) {
  return Session.use({ dataDir: join(root, 'data'), project: 'default', quiet: true }, async (session) => {
    let result;
    session.result = (value) => {
      result = value;
    };
    return { code: (await COMMANDS[name](session, words, options)) ?? 0, result };
  });
}

export const problemsOf = async (job) => (await command(job, 'verify')).result.flatMap(({ problems }) => problems);
