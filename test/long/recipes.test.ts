// Follows the tutorial and each recipe as a reader would, in an empty folder. A block's note says what to do with it:
//   file=PATH          save it
//   run                run it; with `next-day` once the shop and the job board have changed, with `until-stopped` until Ctrl+C
//   output, message    its lines must be in what the last block printed, or in the last message. "…" stands for lines left out
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, onTestFinished, test } from 'vitest';
import { serveDemo } from '../../demo/site.ts';
import { cli } from '../support/cli.ts';
import { blocksIn, DEMO_ADDRESS, runShell } from '../support/docs.ts';
import { folder, ROOT, read, writeFiles } from '../support/files.ts';

const KETTLES = ['Steel', 'Glass', 'Copper', 'Travel', 'Enamel', 'Gooseneck'];
const PRICES = { today: [40, 50, 85, 18, 36, 64], nextDay: [32, 49, 85, 18, 36, 64] };
const JOBS = [
  ['Web developer', 'Leeds', '£48,000'],
  ['Platform lead', 'London', '£90,000'],
  ['Technical writer', 'Remote', '£45,000'],
];
const NEW_JOBS = [
  ['Data engineer', 'Remote', '£65,000'],
  ['Office manager', 'York', '£32,000'],
];

function pageAt(path, isNextDay) {
  const prices = isNextDay ? PRICES.nextDay : PRICES.today;
  const priceOf = (n) => `<span class="price">£${prices[n]}.00</span>`;
  if (path === '/kettles') {
    const cards = KETTLES.map(
      (name, n) => `<li class="product"><a href="/product/${n + 1}">${name} kettle</a> ${priceOf(n)}</li>`,
    );
    return `<h1>Kettles</h1><ul>${cards.join('')}</ul>`;
  }
  if (path === '/jobs') {
    const rows = (isNextDay ? [...NEW_JOBS, ...JOBS] : JOBS).map(
      ([title, place, salary]) =>
        `<li class="job"><a href="/job/${title.replace(' ', '-')}">${title}</a> <span class="place">${place}</span> <span class="salary">${salary}</span></li>`,
    );
    return `<h1>Jobs</h1><ul>${rows.join('')}</ul>`;
  }
  const n = Number(/^\/product\/(\d)$/.exec(path)?.[1]) - 1;
  return KETTLES[n] && `<h1>${KETTLES[n]} kettle</h1>${priceOf(n)}<button>Add to basket</button>`;
}

async function serveShopAndJobs() {
  const site = { isNextDay: false, url: '' };
  const server = createServer((request, response) => {
    const page = pageAt(request.url, site.isNextDay);
    response.writeHead(page ? 200 : 404, { 'content-type': 'text/html; charset=utf-8' });
    response.end(page ? `<!doctype html><html lang="en"><body><main>${page}</main></body></html>` : 'Not found');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  site.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return site;
}

async function query(sql, cwd) {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const database = await instance.connect();
  await database.run(`SET file_search_path = '${cwd}'`);
  const result = await database.runAndReadAll(sql);
  return [result.columnNames(), ...result.getRows()].map((row) => row.join(' ')).join('\n');
}

async function watchUntilStopped(command, cwd) {
  const watch = cli(cwd)(command.trim().replace('windrow ', ''));
  onTestFinished(() => void watch.child.kill());
  await expect.poll(() => watch.soFar.out + watch.soFar.err, { timeout: 30_000 }).toContain('next run at');
  watch.child.kill('SIGINT');
  return watch;
}

function expectLines(shown, actual) {
  const tidy = (text) => text.replace(/ +/g, ' ').trim();
  const lines = shown.split('\n').map(tidy);
  for (const line of lines.filter((line) => line !== '…')) expect(tidy(actual)).toContain(line);
}

async function follow(markdown) {
  const messages = [];
  const demo = await serveDemo({ listings: 60, priceClass: 'price', onNotice: (text) => messages.push(text) });
  onTestFinished(() => void demo.server.close());
  const site = await serveShopAndJobs();
  // One request at a time, as with the usual delay. Else a trial keeps whichever listings answer first.
  const cwd = folder({ 'windrow.json': { settings: { DOWNLOAD_DELAY: 0, CONCURRENT_REQUESTS_PER_DOMAIN: 1 } } });
  const local = markdown
    .replaceAll(DEMO_ADDRESS, demo.url)
    .replace(/https:\/\/(shop|jobs)\.example/g, site.url)
    .replace(/"(shop|jobs)\.example"/g, '"127.0.0.1"');
  let printed = '';
  for (const { language, note, text } of blocksIn(local)) {
    if (note.startsWith('file=')) writeFiles(cwd, { [note.slice(5)]: text });
    if (note === 'output') expectLines(text, printed);
    if (note === 'message') expectLines(text, messages.at(-1));
    if (!note.startsWith('run')) continue;
    expect(text, 'a block that is run names no real host').not.toMatch(/https?:\/\/(?!127\.0\.0\.1)/);
    if (language === 'sql') {
      printed = await query(text, cwd);
      continue;
    }
    if (note === 'run next-day') site.isNextDay = true;
    const result = await (note === 'run until-stopped' ? watchUntilStopped(text, cwd) : runShell(text, cwd));
    const outcome = { code: result.code, warns: result.err.includes('Warning') };
    expect(outcome, `${text}\n${result.all}`).toEqual({ code: 0, warns: note === 'run warns' });
    printed = result.all;
  }
  return { cwd, messages, printed };
}

function recipe(heading) {
  const sections = read(ROOT, 'docs', 'recipes.md').split(/^## /m);
  return sections.find((section) => section.startsWith(heading));
}

const rowsOf = (cwd, file) => read(cwd, file).trim().split('\n').slice(1);

test('the tutorial can be followed from top to bottom', { timeout: 240_000 }, async () => {
  const { cwd, messages } = await follow(read(ROOT, 'docs', 'tutorial.md'));
  expect(messages, 'a sample for the spider, and one for the market').toHaveLength(2);
  expect(read(cwd, 'accra.html')).toContain('<html');
});

test("the shop's recipe tells of the large cut alone, and stores both", async () => {
  const { cwd, messages } = await follow(recipe('Price alerts for a shop'));
  expect(messages.at(-1)).not.toContain('Glass kettle');
  expect(rowsOf(cwd, 'prices.csv')).toHaveLength(KETTLES.length + 2);
});

test("the job board's recipe tells of the new job that passes its filter", async () => {
  const { cwd, messages } = await follow(recipe('A job board'));
  expect(messages.at(-1)).not.toMatch(/Office manager|Platform lead/);
  expect(rowsOf(cwd, 'new-jobs.csv')).toHaveLength(NEW_JOBS.length);
});

test("the market's recipe merges ads of both portals", async () => {
  const { printed } = await follow(recipe('Two portals as one market'));
  expect(printed).toMatch(/110 ads in \d\d rows/);
});

test("the analyst's recipe gives a row for each size of home", async () => {
  const { printed } = await follow(recipe('The data in DuckDB or pandas'));
  expect(printed.split('\n')).toHaveLength(1 + 4);
});
