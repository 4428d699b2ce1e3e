// The xpath package is the reference. The fast path must give its results, on both trees.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scanTree } from '../../functions/extract/fast/scan.ts';
import { parseTree } from '../../functions/extract/tree.ts';
import { selectByLibrary } from '../../functions/extract/xpath/library.ts';
import { fastPathOf, mayRunAway, selectXpath, startOf } from '../../functions/extract/xpath/xpath.ts';
import { corpus, corpusFiles, hasCorpus, ROOT, read } from '../support/files.ts';

const any = fc.constantFrom;
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));
const some = (part, minLength, maxLength) => fc.array(part, { minLength, maxLength }).map((all) => all.join(''));
const LEAST_DEPTH = { maxDepth: 2, depthIdentifier: 'xpath' };

const piece = fc.oneof(
  joined(
    '<',
    any('div', 'p', 'b', 'B', 'x:b'),
    some(any(' class="a b"', ' class=ab', ' id="1"', ' ID=2', ' class="&#97;"', ' title'), 0, 2),
    '>',
  ),
  any('</div>', '</p>', '</b>', 'a', ' a  b ', '1', ' 2.0', '&nbsp;', '<!--a-->', '<br>', '<?x?>'),
);
const page = joined(any('', '<!doctype html><html>'), some(piece, 10, 40));

const text = any("'a'", "'ab'", "' b '", "'1'", "''");
const { expression } = fc.letrec((tie) => ({
  step: fc.oneof(
    { weight: 4, arbitrary: joined(any('div', 'p', 'B', '*', 'text()', 'node()'), tie('predicates')) },
    joined(
      any(
        'ancestor',
        'ancestor-or-self',
        'descendant',
        'descendant-or-self',
        'following-sibling',
        'preceding-sibling',
        'parent',
        'self',
      ),
      '::',
      any('div', 'b', '*', 'text()', 'node()'),
      tie('predicates'),
    ),
    any('.', '..', '@class', '@id', '@title'),
  ),
  path: joined(any('//', '//', './/', '', '/'), tie('step'), some(joined(any('/', '//'), tie('step')), 0, 2)),
  near: fc.oneof(
    LEAST_DEPTH,
    any('@class', '@id', '.', 'text()', 'b', '*', 'normalize-space()', "concat(' ', normalize-space(@class), ' ')"),
    tie('path'),
  ),
  condition: fc.oneof(
    LEAST_DEPTH,
    any('1', '2', 'last()', 'last()-1', 'position()>1', '@id', 'count(*)'),
    joined(tie('near'), any('=', '=', '!=', '<', '>='), fc.oneof(text, any('1', '2', '@id', 'not(b)'))),
    joined(any('contains', 'starts-with', 'substring-after', 'substring-before'), '(', tie('near'), ',', text, ')'),
    joined('not(', tie('condition'), ')'),
    joined(tie('condition'), any(' and ', ' or '), tie('condition')),
  ),
  predicates: fc.oneof(fc.constant(''), some(joined('[', tie('condition'), ']'), 1, 2)),
  expression: fc.oneof(
    { weight: 4, arbitrary: tie('path') },
    joined(tie('path'), ' | ', tie('path')),
    joined('(', tie('path'), ')[', tie('condition'), ']', any('', '/@id', '//text()')),
    joined(any('string', 'count', 'normalize-space', 'boolean'), '(', tie('path'), ')'),
  ),
}));

const brief = (matches) => matches.map((match) => (typeof match === 'string' ? match : (match.startIndex ?? 0)));

/** Returns whether the path found anything. */
function check(tree, scope, path) {
  const wanted = brief(selectByLibrary(tree.root, startOf(scope), path));
  expect(brief(selectXpath(tree, scope, path)), path).toEqual(wanted);
  expect(brief(selectXpath(tree, scope, path, true))[0], path).toEqual(wanted[0]);
  return wanted.length > 0;
}

test('seeded paths give the same nodes and values', () => {
  const runs = Number(process.env.RUNS ?? 4000);
  let finding = 0;
  const property = fc.property(page, expression, fc.nat(6), (html, path, start) => {
    expect(fastPathOf(path), path).toBeDefined();
    for (const tree of [parseTree(html), scanTree(Buffer.from(html)) ?? []].flat()) {
      const scope = start > 3 && tree.seek(start, tree.root.endIndex, {});
      finding += Number(check(tree, scope || tree.root, path));
    }
  });
  fc.assert(property, { seed: 18, numRuns: runs });
  expect(finding).toBeGreaterThan(runs / 2);
});

test.skipIf(!hasCorpus)("the benchmark's paths give the same on real pages", () => {
  const paths = Object.values(JSON.parse(read(ROOT, 'test/bench/xpaths.json')));
  for (const name of corpusFiles('articles', 'html').slice(0, 30)) {
    const bytes = Buffer.from(String(corpus('articles', 'html', name)));
    const tree = scanTree(bytes) ?? parseTree(String(bytes));
    for (const path of paths) check(tree, tree.root, path);
  }
});

test('other forms go to the package, and only those that are surely quick go without a time limit', () => {
  const tree = parseTree('<p>A</p><p>b</p>');
  expect(fastPathOf('//p/following::p')).toBeUndefined();
  expect(selectXpath(tree, tree.root, 'translate(//p, "A", "a")')).toEqual(['a']);
  expect(['//a[@b="c"]/text()', '//a[//b]', '//a/following-sibling::a', '//a[.//b]'].map(mayRunAway)).toEqual([
    false,
    true,
    true,
    true,
  ]);
});
