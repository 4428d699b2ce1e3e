import { describe, expect, test } from 'vitest';
import { Page } from '../../functions/extract/page.ts';
import { cli } from '../support/cli.ts';
import { corpus, folder, hasCorpus, range, rawLines, read } from '../support/files.ts';
import { links, serve } from '../support/site.ts';

const PAGE = (
  n,
) => `<h1 class="name">Flat ${n}</h1><p class="fee">GH₵ 50</p><p class="rent">GH₵ ${n},500 <s class="was">GH₵ 9,000</s></p>
<dl><dt>Floor<dd>${n + 10}<dt>Town<dd>Town ${n}</dl><p class="facts">${n + 1} bedrooms, 1 bath</p><img class="photo" src="/img/${n}.jpg">
<ul class="extras"><li>Pool ${n}<li>Yard</ul><table class="specs"><tr class="spec"><th>Age<td>${n}<tr class="spec"><th>Size<td>9${n}</table>`;
const CARD = (n) =>
  `<li class="card"><h2><a class="go" href="/ad/${n}">Flat ${n} by the sea</a></h2><b class="asked">GH₵ ${n},400</b></li>`;
const renamed = (html) =>
  html.replace(
    /class="([^"]*)"/g,
    (_, names) => `class="${names.replace(/[^\s]+/g, (name) => `new-${[...name].reverse().join('')}`)}"`,
  );

async function setUp(extract) {
  const site = await serve((path) => {
    const html =
      path === '/list'
        ? `<ul>${range(8).map(CARD).join('')}</ul>`
        : path.startsWith('/ad/')
          ? PAGE(+path.slice(4))
          : undefined;
    return html && site.change ? site.change(html) : html;
  });
  const text = `\ufeff{
  // Kept by hand.
  "allowed_domains": ["127.0.0.1"],
  "start_urls": [{ "url": "${site.url}/list", "callback": "list" }],
  "callbacks": {
    "list": {
      "iterate": { "selector": "li.card", "follow": { "url": { "css": "a.go::attr(href)" }, "callback": "ad" } },
      "extract": { "asked": { "css": ".asked::text" } }
    },
    "ad": {
      "extract": {
        ${extract}
      }
    }
  },
  "settings": { "DOWNLOAD_DELAY": 0 }
}
`.replaceAll('\n', '\r\n');
  const windrow = cli(folder({ 'spiders/flats.json': text }));
  const item = async () => (await windrow.json(`parse flats ${site.url}/ad/5`)).items[0];
  return { site, windrow, item, file: () => read(windrow.cwd, 'spiders/flats.json') };
}

describe.concurrent('a selector from an example', () => {
  test('field finds a price, a labelled value, a part of a text and a link, and keeps the comments', async () => {
    const { site, windrow, item, file } = await setUp('"title": { "css": "h1::text" } // The heading.');
    const examples = ['price=GH₵ 2,500', 'town=Town 2', 'beds=3', `photo=${site.url}/img/2.jpg`];
    expect((await windrow(['field', 'flats', `${site.url}/ad/2`, ...examples])).out).toContain(
      'It gives: 2500 | 1500 | 3500 | 4500',
    );
    expect(await item()).toEqual({
      title: 'Flat 5',
      price: 5500,
      town: 'Town 5',
      beds: '6',
      photo: `${site.url}/img/5.jpg`,
    });
    expect(file()).toMatch(/^\ufeff\{\r\n {2}\/\/ Kept by hand.*"h1::text" \}, \/\/ The heading.\r\n {8}"price"/s);
    expect(file()).not.toMatch(/[^\r]\n/);

    await windrow(['field', 'flats', `${site.url}/list`, 'headline=Flat 3 by the sea']);
    expect((await windrow.json('parse flats')).links[0].carry.headline).toBe('Flat 1 by the sea');
    const before = file();
    expect(await windrow(['field', 'flats', `${site.url}/ad/2`, 'x=Not there'])).toMatchObject({
      code: 1,
      err: expect.stringContaining('is not in'),
    });
    expect(file()).toBe(before);
  });

  test('mend restores fields, rows and links after every class is renamed, though a run has stored nulls since', async () => {
    const { site, windrow, item, file } = await setUp(`"title": { "css": "h1::text" },
        "price": { "css": ".rent", /* The cold rent. */ "to_text": true, "processors": [{ "type": "price" }] },
        "floor": { "xpath": "//dd[1]/text()", "type": "integer" },
        "town": { "xpath": "//dd[2]/text()" },
        "heading": { "css": "h1", "to_text": true },
        "photo": { "css": "img.photo::attr(src)", "absolute": true },
        "extras": { "css": ".extras li::text", "get_all": true },
        "specs": { "type": "pairs", "selector": "tr.spec" }`);
    await windrow('crawl flats');
    const whole = await item();
    expect(await windrow('mend flats')).toMatchObject({ code: 0, out: expect.stringContaining('No field is broken') });
    site.change = (html) => (html.includes('<h1') ? html.replace('"rent"', '"cost"') : html);
    await windrow('crawl flats --no-resume --accept-changes');
    expect(rawLines(windrow.cwd).filter(({ price }) => price === null)).toHaveLength(8);

    site.change = renamed;
    const before = file();
    const { fields } = await windrow.json('mend flats');
    expect({ fields: fields.map(({ path }) => path.split('.').at(-1)), file: file() }).toEqual({
      fields: ['iterate', 'asked', 'price', 'photo', 'extras', 'specs'],
      file: before,
    });
    expect((await windrow('mend flats --write')).code).toBe(0);
    expect(await item()).toEqual(whole);
    expect((await windrow.json('parse flats')).links.map(({ carry }) => carry.asked)).toEqual(
      range(8).map((n) => `GH₵ ${n},400`),
    );
    expect(file()).toContain('/* The cold rent. */');
  });

  test('mend says so where a value has left the pages', async () => {
    const { site, windrow } = await setUp('"title": { "css": "h1::text" }, "photo": { "css": "img::attr(src)" }');
    await windrow('crawl flats');
    site.change = (html) => html.replace(/<img.*?>/, '');
    expect(await windrow('mend flats --write')).toMatchObject({
      code: 1,
      out: expect.stringContaining('extract.photo is empty now'),
    });
  });

  test
    .skipIf(!hasCorpus)
    .each(['us_realtor', 'es_fotocasa', 'realestateindia', 'kleinanzeigen', 'uk_rightmove', 'engelVoelkers'])(
    'mend restores the CSS fields of the real %s',
    async (id) => {
      const html = corpus('property', `${id}.html.gz`).toString();
      const site = await serve((path) =>
        path === '/list' ? links('/ad/1') : path === '/ad/1' ? (site.change?.(html) ?? html) : undefined,
      );
      // Short texts in elements that have a class of their own, from all over the page.
      const elements = new Page(site.url, Buffer.from(html)).elements().filter(({ name, children, attribs }) => {
        const isText = children.length === 1 && /^\s*\S.{5,80}\s*$/.test(children[0].data ?? '');
        return isText && /^(h\d|p|span|div|li|dd)$/.test(name) && /^[a-z][\w-]*( |$)/i.test(attribs.class ?? '');
      });
      const classes = [...new Set(elements.map(({ name, attribs }) => `${name}.${attribs.class.split(' ')[0]}`))];
      const picked = range(6).map((n) => classes[Math.floor((n * classes.length) / 7)]);
      const extract = Object.fromEntries(picked.map((css, n) => [`f${n}`, { css, to_text: true }]));
      const spider = {
        allowed_domains: ['127.0.0.1'],
        start_urls: [`${site.url}/list`],
        rules: [{ allow: '/ad/', callback: 'ad', follow: false }],
        callbacks: { ad: { extract } },
        settings: { DOWNLOAD_DELAY: 0 },
      };
      const windrow = cli(folder({ 'spiders/flats.json': spider }));
      const item = async () => (await windrow.json(`parse flats ${site.url}/ad/1`)).items[0];
      await windrow('crawl flats');
      const whole = await item();
      site.change = renamed;
      const { fields } = await windrow.json('mend flats --write');
      const filled = (values) => Object.entries(values).filter(([, value]) => value);
      expect({ fieldCount: fields.length, filled: filled(await item()) }).toEqual({
        fieldCount: filled(whole).length,
        filled: filled(whole),
      });
    },
  );
});
