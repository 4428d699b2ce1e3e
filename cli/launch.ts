#!/usr/bin/env node
// Starts the bundled command. What V8 compiled in one run is kept for the next, which halves the start-up.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';

// Node 20 spends a fifth of a short crawl on optimising code that has little left to do, and the HTTP parser's too.
const NODE_20_FLAGS = [
  '--interrupt-budget=600000',
  '--max-inlined-bytecode-size-cumulative=300',
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
];
const FETCHING_FLAGS = [
  // Pages' buffers make it mark its small heap often, which costs less in one go. That would double an export's memory.
  '--no-incremental-marking',
  // What is made from a page dies with it, though it outlives enough collections for V8 to guess otherwise.
  '--no-allocation-site-pretenuring',
  // So little survives that waking other threads costs more than they save.
  '--no-parallel-scavenge',
  // Else the heap grows to over four times what is alive, and garbage is a sixth of a long crawl's memory.
  '--heap-growing-percent=100',
];
const isFetching = ['crawl', 'scrape'].includes(process.argv[2] ?? '');
if (isFetching) NODE_20_FLAGS.push(...FETCHING_FLAGS);
if (process.versions.v8.startsWith('11.')) setFlagsFromString(NODE_20_FLAGS.join(' '));

const folder = dirname(fileURLToPath(import.meta.url));
const filename = join(folder, 'windrow.cjs');
const source = readFileSync(filename);
// V8 refuses what it compiled under other flags.
const cacheFile = join(folder, '..', 'cache', `${process.version}-${isFetching ? 'crawl' : 'other'}.bin`);

/** V8 trusts what it is given, so the file begins with a checksum of the source and of the rest. */
const checksumOf = (compiled: Buffer): number => crc32(compiled, crc32(source));

function readCache(): Buffer | undefined {
  try {
    const bytes = readFileSync(cacheFile);
    return bytes.readUInt32LE() === checksumOf(bytes.subarray(8)) ? bytes.subarray(8) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(compiled: Buffer): void {
  const head = Buffer.alloc(8);
  head.writeUInt32LE(checksumOf(compiled));
  try {
    mkdirSync(dirname(cacheFile), { recursive: true });
    writeFileSync(`${cacheFile}.${process.pid}`, Buffer.concat([head, compiled]));
    renameSync(`${cacheFile}.${process.pid}`, cacheFile);
  } catch {
    // A read-only installation only starts more slowly.
  }
}

const cachedData = readCache();
const script = new Script(`(function (require, moduleUrl) {${source.toString('latin1')}\n})`, { filename, cachedData });
if (!cachedData || script.cachedDataRejected)
  process.on('exit', (code) => code === 0 && writeCache(script.createCachedData()));
script.runInThisContext()(createRequire(import.meta.url), import.meta.url);
