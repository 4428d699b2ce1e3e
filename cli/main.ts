// Only commander loads here. Each command loads its own code, which keeps --help quick.
import { CommanderError } from 'commander';
import { messageOf, StoreError, UsageError } from '../functions/support/errors.ts';
import { start } from './program.ts';

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`Cannot write to standard output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});
process.stderr.on('error', () => undefined);

function report(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  const isExpected =
    error instanceof UsageError || error instanceof StoreError || (error instanceof Error && 'reason' in error);
  console.error(isExpected ? messageOf(error) : error);
  process.exitCode = error instanceof UsageError ? 2 : 1;
}

// A spider's own code may have left a timer or a socket open.
const exit = (): unknown => process.stdout.write('', () => process.stderr.write('', () => process.exit()));

// Node would exit with 0 if the command came to wait for something that can never happen.
process.once('beforeExit', () => process.exit(13));
void start().catch(report).then(exit);
