#!/usr/bin/env node
// Only commander loads here. Each command loads its own code, which keeps --help quick.
import { setFlagsFromString } from 'node:v8';
import { CommanderError } from 'commander';
import { messageOf, StoreError, UsageError } from '../functions/support/errors.ts';
import { start } from './program.ts';

// Node 20 spends a fifth of a short crawl on optimising code that has little left to do, and the HTTP parser's too.
const NODE_20_FLAGS = [
  '--interrupt-budget=600000',
  '--max-inlined-bytecode-size-cumulative=300',
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
];
// Pages' buffers make it mark its small heap often, which costs less in one go. That would double an export's memory.
const isFetching = ['crawl', 'scrape'].includes(process.argv[2] ?? '');
if (isFetching) NODE_20_FLAGS.push('--no-incremental-marking');
if (process.versions.v8.startsWith('11.')) setFlagsFromString(NODE_20_FLAGS.join(' '));

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') console.error(`Cannot write to standard output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});
process.stderr.on('error', () => undefined);

try {
  await start();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    const isExpected =
      error instanceof UsageError || error instanceof StoreError || (error instanceof Error && 'reason' in error);
    console.error(isExpected ? messageOf(error) : error);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
}
// A spider's own code may have left a timer or a socket open.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
