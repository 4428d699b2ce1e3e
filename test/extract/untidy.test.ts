// Patterns, selectors and data as people and templates really write them.
import { expect, test } from 'vitest';
import { extensionOf } from '../../functions/crawl/file-types.ts';
import { parseCondition } from '../../functions/spider/condition.ts';
import { search } from '../../functions/spider/regex.ts';
import { fieldOf } from '../support/extract.ts';

test('a condition on a whole word knows its first letter', () => {
  const { test: passes } = parseCondition('title!~(?i)\\bübernahme\\b');
  const titles = ['Nur mit Übernahme', 'Kostenübernahme'];
  expect(titles.filter((title) => passes({ title }))).toEqual(['Kostenübernahme']);
});

test.each([
  ['\\bcafé\\b', 'un café noir', 'café'],
  ['\\bcaf\\b', 'un café noir', undefined],
  ['\\Bé', 'été', 'é'],
  ['\\bдом\\b', 'новый дом.', 'дом'],
  ['[\\w-.]+', 'Köln-Süd.de!', 'Köln-Süd.de'],
  ['[^\\W\\d]+', '12 Łódź9', 'Łódź'],
  ['[\\W\\d]+', 'Łódź 9a', ' 9'],
  ['{\\w+}\\b', 'a{ö}b', '{ö}'],
  ['\\w{2}\\]', 'aöü]', 'öü]'],
  ['\\p{Lu}\\w', 'xÖl', 'Öl'],
])('%s finds in %s what Python does', (pattern, text, found) => expect(search(pattern, text)?.[0]).toBe(found));

test.each(['\n  //b/text()', '\t//b/text()\n', '\r\ntranslate(//b, "x", "y")'])('the XPath %j works', async (xpath) => {
  expect(await fieldOf({ xpath }, '<b>7</b>')).toBe('7');
});

test.each([
  ['{&quot;@type&quot;:&quot;Job&quot;,&quot;title&quot;:&quot;Cook&quot;,&quot;pay&quot;:9}', 'Cook'],
  ['{&#34;@type&#34;:&#34;Job&#34;,&#34;title&#34;:&#34;A &#34;B&#34;&#34;,&#34;pay&#34;:9}', 'A "B"'],
  ['{"@type":"Job","title":"27" monitor tester","pay":9}', '27" monitor tester'],
  ['{"@type":"Job","title":"Size 27"","pay":9}', 'Size 27"'],
  ['{"@type":"Job","title":"Say "hi", "bye": done","pay":9}', null],
  ['{"@type":"Job","title":"A "good", kind cook","tags":["6" pan","b"],"pay":9}', 'A "good", kind cook'],
  ['{"@type":"Job","text":"<a href="/x">x</a> {a} [b]","title":"Cook","pay":9}', 'Cook'],
  ['{"@type":"Job","title":"Cook"\n "pay":9}', 'Cook'],
  ['{"@type":"Job","title":"Cook", // a note\n "pay":9}', 'Cook'],
  ['{"@type":"Job","title":"Cook",,"pay":9}', 'Cook'],
  ['{"@type":"Job","title":"Cook","pay":9', null],
])('broken JSON-LD: %s', async (json, title) => {
  const html = `<script type="application/ld+json">${json}</script>`;
  const read = { title: await fieldOf({ jsonld: 'Job.title' }, html), pay: await fieldOf({ jsonld: 'Job.pay' }, html) };
  expect(read).toEqual({ title, pay: title && 9 });
});

test.each([
  ['s.jpg 320w, l.jpg 1280w, m.jpg 640w', 'l.jpg'],
  ['s.jpg, l.jpg 2x', 'l.jpg'],
  ['w_3,h_2/s.jpg 3w,w_9,h_6/l.jpg 9w', 'w_9,h_6/l.jpg'],
  ['my photo.jpg', 'my%20photo.jpg'],
])('the URL in the srcset %s', async (srcset, url) => {
  const field = { css: 'img::attr(srcset)', download: true };
  expect(await fieldOf(field, `<img srcset="${srcset}">`)).toBe(`https://example.com/a/${url}`);
});

test('a gallery that loads late gives its largest photos', async () => {
  const html = `<h1>A home</h1><div class="gallery">
    <img src="data:image/gif;base64,R0" data-srcset="/a-s.jpg 300w, /a.jpg 900w">
    <picture><source srcset="/b-s.jpg 1x, /b.jpg 2x"><img src="/placeholder.png"></picture></div>`;
  expect(await fieldOf({ property: 'images' }, html)).toEqual(['a', 'b'].map((id) => `https://example.com/${id}.jpg`));
});

test.each([
  ['/get.php?id=1', { 'content-type': 'application/msword' }, 'x', '.doc'],
  ['/get.php', { 'content-disposition': 'attachment; filename="Plan 1.DOCX"' }, 'x', '.docx'],
  ['/get.aspx', { 'content-type': 'application/octet-stream' }, 'PK..word/document.xml', '.docx'],
  ['/files/7', { 'content-type': 'text/csv; charset=utf-8' }, 'x', '.csv'],
  ['/get.php', { 'content-disposition': 'attachment; filename=a.php' }, 'x', ''],
  ['/plan.dwg', { 'content-type': 'text/plain' }, 'x', '.dwg'],
])('a file from %s with %j', (path, headers, body, extension) => {
  expect(extensionOf({ url: new URL(path, 'https://example.com'), headers, body: Buffer.from(body) })).toBe(extension);
});
