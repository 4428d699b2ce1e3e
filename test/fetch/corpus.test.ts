import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { ACCEPT_ENCODING } from '../../functions/fetch/decompress.ts';
import { agreement } from '../support/agreement.ts';
import { hasCorpus } from '../support/files.ts';

const hasZstd = 'zstdDecompressSync' in zlib;

test.skipIf(!hasCorpus)('the public data differs only where docs/figures.md says why', async () => {
  const { robots, sitemaps, encoding, compressed, blocked } = await agreement();
  const explained = /\/x\S*=\S*: false|dstv|telstra|dignitymemorial|koreanair/;
  expect({
    differences: robots.differences.length,
    unexplained: robots.differences.filter((line) => !explained.test(line)),
  }).toEqual({ differences: 50, unexplained: [] });
  expect(encoding.differences).toEqual(['tests2.dat #5: euc-jp, not windows-1252']);
  expect(compressed.differences.map((line) => line.includes('cannot decode zstd'))).toEqual(
    hasZstd ? [] : [true, true, true],
  );
  expect({ sitemaps, blocked }).toEqual({
    sitemaps: { cases: 25, differences: [] },
    blocked: { cases: 136, differences: [] },
  });
});

test('only what this Node can decode is offered', () => {
  expect(ACCEPT_ENCODING).toBe(hasZstd ? 'gzip, deflate, br, zstd' : 'gzip, deflate, br');
});
