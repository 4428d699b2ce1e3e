// `parseTree` is the reference. The fast path must give its tree, and the values that cheerio finds in that.
import { load } from 'cheerio/slim';
import { describe, expect, test } from 'vitest';
import { selectCss } from '../../functions/extract/css.ts';
import { scanTree } from '../../functions/extract/fast/scan.ts';
import { inside, parseTree, seekAll } from '../../functions/extract/tree.ts';
import { toUtf8 } from '../../functions/fetch/charset.ts';
import { corpus, corpusFiles, hasCorpus, range, seeded } from '../support/files.ts';

const outline = (node) => [
  node.type,
  node.name,
  node.data,
  node.attribs,
  node.parent?.name,
  node.prev?.type,
  node.prev?.name,
  node.next?.type,
  node.children?.map(outline),
];
const numbers = (tree) =>
  inside(tree, tree.root)
    .map(({ startIndex, endIndex }) => `${startIndex ?? 0}-${endIndex}`)
    .join();
const SELECTORS = [
  '.a',
  '#a_b',
  'p.a > b',
  'div a[href*="b"]',
  'div:not(.a) ~ p',
  '[class^=content] p',
  'meta[property="og:title"]',
  'ul.menu li a, h1',
];

const FIRSTS = [
  'div::text',
  'p ::text',
  'div a::attr(href)',
  'b::text, .a::attr(x), li',
  'ul > li::text',
  'div *::attr(a)',
];

/** False if the page was handed over. */
function check(bytes) {
  const fast = scanTree(bytes);
  const html = bytes.toString();
  if (!fast) return false;
  const $ = load(parseTree(html).root);
  const label = html.slice(0, 600);
  // Before the outline, while attributes are still undecoded.
  const ours = SELECTORS.map((css) => selectCss(fast, fast.root, css).map(({ startIndex }) => startIndex));
  const reference = parseTree(html);
  const firsts = (tree, firstOnly) =>
    FIRSTS.map((css) => selectCss(tree, tree.root, css, firstOnly)[0]).map((match) => match?.startIndex ?? match);
  expect(firsts(fast, true), label).toEqual(firsts(reference, false));
  const order = [];
  const number = (node) => order.push(node) && node.children?.forEach(number);
  number($.root()[0]);
  expect(ours, label).toEqual(
    SELECTORS.map((css) =>
      $(css)
        .toArray()
        .map((node) => order.indexOf(node)),
    ),
  );
  expect(JSON.stringify(outline(fast.root)) === JSON.stringify(outline($.root()[0])), label).toBe(true);
  for (const initials of ['c', 'hi', '_:']) {
    const isWanted = (name) => name.length > 2 && initials.includes(name[0]);
    const found = (tree) =>
      seekAll(tree, tree.root, { initials })
        .filter(({ attribs }) => Object.keys(attribs).some(isWanted))
        .map(({ startIndex }) => startIndex);
    expect(found(fast), label).toEqual(found(reference));
  }
  expect(numbers(fast) === numbers(reference), label).toBe(true);
  return true;
}

describe.skipIf(!hasCorpus)('real pages', () => {
  test.each(
    [
      ['articles', 'html'],
      ['products', 'html'],
      ['blocked'],
      ['accra'],
      ...range(10).map((n) => ['quotes', 'site', 'page', String(n)]),
    ].map((path) => [path]),
  )('%j', async (path) => {
    const names = corpusFiles(...path).filter((name) => name.includes('.html'));
    const verdicts = (await Promise.all(names.map((name) => toUtf8(corpus(...path, name), '')))).map(check);
    expect(verdicts.filter(Boolean).length / verdicts.length).toBeGreaterThan(0.9);
  });
});

const NAMES =
  'div p b a li ul td th tr tbody dd h2 hr table br img svg math title desc script style textarea xmp select option body H1 DIV tmp sé a:b'.split(
    ' ',
  );
const ATTRIBUTES = [
  ' class="a"',
  " class='b a'",
  ' class=a',
  ' CLASS = "&#97;"',
  ' id=a&lowbar;b',
  ' id="a_b"',
  ' href="/a?b=1&copy=2&amp;c"',
  ' x',
  ' =',
  ' a=',
  '/',
  ' / ',
  '"',
  " t='>'",
  ' É="é"',
  '\n',
  '\u00a0',
  ' __proto__=1',
  ' a=&amp',
];
const TEXTS = [
  'text',
  ' ',
  '\r\n',
  'é₵😀',
  '&amp;',
  '&notit;',
  '&#x80;',
  '&#0',
  '&',
  '&lt',
  '< ',
  '<3',
  '>',
  '"',
  '<!-- c -->',
  '<!-->',
  '<!--->',
  '-->',
  '<!DOCTYPE html>',
  '<![CDATA[x]]]>',
  '<![endif]>',
  '<?php a?>',
  '\0',
];
const ODDITIES = [
  '<',
  '</',
  '</>',
  '</p/>',
  '</ p>',
  '<!',
  '<!>',
  '<!-',
  '<!--',
  '<![CDATA[',
  '</script',
  '<a b="',
  '\x1c/script>',
  '<?>',
  '<![>',
];

test('seeded, generated broken HTML', () => {
  const random = seeded(9);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const some = (most, make) =>
    range(Math.floor(random() * most))
      .map(make)
      .join('');
  const start = (name) => `<${name}${some(4, () => pick(ATTRIBUTES))}>`;
  const piece = () => {
    const roll = random();
    const name = pick(NAMES.slice(0, random() < 0.9 ? -3 : undefined));
    if (roll < 0.35)
      return (
        start(name) +
        (/script|style|title|textarea|xmp/.test(name) && random() < 0.9
          ? `${some(3, () => pick(TEXTS))}</${name.toUpperCase()} >`
          : '')
      );
    return roll < 0.6 ? `</${name}${pick(['', '', ' ', ' x="y"'])}>` : pick(roll < 0.98 ? TEXTS : ODDITIES);
  };
  const runs = Number(process.env.SCAN_RUNS ?? 4000);
  const scanned = range(runs).filter(() => check(Buffer.from(some(30, piece))));
  expect(scanned.length).toBeGreaterThan(runs / 2);
});

test('a page with more nodes than the first table holds', () => {
  expect(check(Buffer.from(`<ul class="menu">${'<li>a<b x>b</b>'.repeat(9000)}</ul><h1>End</h1>`))).toBe(true);
});

// Last, since it leaves the scanner no room for new names.
test('endless tag names are handed over, and the known ones are still read in any case', () => {
  check(Buffer.from('<script></script><p>'));
  const names = range(3000).map((n) => `<x${n}-element-name/>`);
  expect(names.map((name) => scanTree(Buffer.from(name))).at(-1)).toBeUndefined();
  expect(check(Buffer.from('<script>a</ScRiPt><P>b</p><script>c</script>'))).toBe(true);
});
