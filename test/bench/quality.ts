// npm run bench:quality -- the built-in extractors against public, labelled pages.
import { parseArticle } from '../../dist/functions/extract/article.js';
import { Page } from '../../dist/functions/extract/page.js';
import { parsePrice } from '../../dist/functions/extract/price/price.js';
import { parseProduct } from '../../dist/functions/extract/product.js';
import { toUtf8 } from '../../dist/functions/fetch/charset.js';
import { Spider } from '../../dist/functions/spider/spider.js';
import { corpus } from '../support/files.ts';

const verbose = process.argv.includes('--verbose');
const expected = (name) => JSON.parse(corpus(name, 'expected.json'));
const pageOf = async (name, id, url) =>
  new Page(url, await toUtf8(corpus(name, 'html', `${id}.html.gz`), 'text/html; charset=utf-8'));
const mean = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
const scores = (precision, recall) =>
  `F1 ${((2 * precision * recall) / (precision + recall)).toFixed(3)}  precision ${precision.toFixed(3)}  recall ${recall.toFixed(3)}`;

function shingles(text) {
  const words = (text ?? '').match(/[\p{L}\p{N}_]+/gu) ?? [];
  const counts = new Map();
  for (let at = 0; words.length > 0 && at < Math.max(1, words.length - 3); at++) {
    const shingle = words.slice(at, at + 4).join(' ');
    counts.set(shingle, (counts.get(shingle) ?? 0) + 1);
  }
  return counts;
}

const spider = new Spider({ name: 'bench', allowed_domains: [] });
const pages = [];
for (const [id, { url, articleBody }] of Object.entries(expected('articles'))) {
  const wanted = shingles(articleBody);
  const got = shingles((await parseArticle(spider, await pageOf('articles', id, url))).content);
  const size = (counts) => [...counts.values()].reduce((sum, count) => sum + count, 0);
  const shared = [...got].reduce((sum, [shingle, count]) => sum + Math.min(count, wanted.get(shingle) ?? 0), 0);
  // A page with no output scores nothing on both counts.
  const page = { precision: shared / size(got) || 0, recall: shared / size(wanted) || 0 };
  if (verbose && page.precision + page.recall < 1.7) console.log(id, url, page);
  pages.push(page);
}
console.log(
  `Articles (${pages.length} pages): ${scores(mean(pages.map(({ precision }) => precision)), mean(pages.map(({ recall }) => recall)))}`,
);

const products = [];
for (const [id, wanted] of Object.entries(expected('products')))
  products.push({ id, wanted, got: parseProduct(await pageOf('products', id, wanted.url)) });
for (const field of ['price', 'sku', 'brand', 'availability']) {
  const isRight = ({ wanted, got }) =>
    got[field] !== null && wanted[field]?.some((value) => (field === 'price' ? Number(value) : value) === got[field]);
  const right = products.filter(isRight).length;
  const given = products.filter(({ got }) => got[field] !== null).length;
  console.log(
    `Products (${products.length} pages), ${field}: ${scores(right / given, right / products.filter(({ wanted }) => wanted[field]?.length).length)}`,
  );
  if (verbose && field === 'price')
    for (const { id, wanted, got } of products.filter((product) => !isRight(product)))
      console.log(id, wanted.url, wanted.price, got.price);
}

const prices = expected('prices');
const wrong = prices.filter(({ text, amount }) => parsePrice(text) !== amount);
console.log(
  `Prices: ${prices.length - wrong.length} of ${prices.length} (${(100 * (1 - wrong.length / prices.length)).toFixed(1)}%); GH₵ 18,537 is ${parsePrice('GH₵ 18,537')}`,
);
if (verbose) for (const { text, amount } of wrong) console.log(JSON.stringify(text), amount, parsePrice(text));
