// npm run bench -- Windrow, Scrapy and Crawlee on the same pages, then all three under SIGKILL.
// Needs Debian's python3-scrapy, python3-extruct, golang-go, golang-github-puerkitobio-goquery-dev and time. Crawlee is installed into a temporary folder.
// --speed, --readers, --overheads or --kills runs one part. PAGES, ROUNDS and ONLY (a pattern of names) change the first three.
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from '../support/cli.ts';
import { folder, ROOT, range, read } from '../support/files.ts';
import { closeServers, listingSite } from '../support/site.ts';
import { overheads, readers } from './readers.ts';
import { articleSite, benchSpider, FIELDS, machine, measure, median, windrowCommand } from './support.ts';

const PAGES = Number(process.env.PAGES ?? 2000);
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const PYTHON = '/usr/bin/python3';
const rival = (name) => join(ROOT, 'test', 'bench', 'rivals', name);

const scrapy = await execute(PYTHON, ['-c', 'import scrapy; print(scrapy.__version__)']);
if (scrapy.code !== 0 || !existsSync('/usr/bin/time')) throw new Error('Run: apt-get install python3-scrapy time');
const crawlee = folder({ 'package.json': { private: true } });
await execute('npm', ['install', '--no-audit', '--no-fund', '@crawlee/cheerio@3.18'], { cwd: crawlee });
cpSync(rival('crawlee.mjs'), join(crawlee, 'crawlee.mjs'));

const TOOLS = {
  Windrow: () => windrowCommand('crawl ./spider.json -o out.jsonl'),
  [`Scrapy ${scrapy.out.trim()}`]: (...args) => [PYTHON, rival('scrapy_spider.py'), ...args],
  [`Crawlee ${JSON.parse(read(crawlee, 'node_modules/@crawlee/cheerio/package.json')).version}`]: (...args) => [
    process.execPath,
    join(crawlee, 'crawlee.mjs'),
    ...args,
  ],
};

/** A kill can leave half a line in a rival's output. */
const itemsIn = (cwd) =>
  (existsSync(join(cwd, 'out.jsonl')) ? read(cwd, 'out.jsonl') : '').split('\n').flatMap((line) => {
    try {
      return [JSON.parse(line)];
    } catch {
      return [];
    }
  });

async function builtGo() {
  const program = join(folder(), 'goquery');
  const env = { GO111MODULE: 'off', GOPATH: '/usr/share/gocode' };
  const { code, all } = await execute('go', ['build', '-o', program, rival('goquery.go')], { env });
  if (code !== 0) throw new Error(all);
  return program;
}

async function speed() {
  const site = await articleSite(PAGES);
  const xpaths = JSON.parse(read(ROOT, 'test', 'bench', 'xpaths.json'));
  const extract = Object.fromEntries(Object.entries(xpaths).map(([name, xpath]) => [name, { xpath }]));
  const files = {
    'spider.json': benchSpider(site),
    'xpath.json': benchSpider(site, { callbacks: { ad: { extract } } }),
  };
  const given = (fields) => [`${site.url}/list`, JSON.stringify(fields), 'out.jsonl', 'fast'];
  const scrapyName = Object.keys(TOOLS)[1];
  const commands = {
    ...Object.fromEntries(Object.entries(TOOLS).map(([name, command]) => [name, command(...given(FIELDS))])),
    'Go with goquery': [await builtGo(), site.url, String(PAGES), JSON.stringify(FIELDS), 'out.jsonl'],
    'Windrow, XPath': windrowCommand('crawl ./xpath.json -o out.jsonl'),
    [`${scrapyName}, XPath`]: TOOLS[scrapyName](...given(xpaths)),
    'Download only': [process.execPath, rival('download.mjs'), site.url, String(PAGES)],
  };
  const chosen = Object.entries(commands).filter(([name]) => name === 'Windrow' || name.match(process.env.ONLY ?? ''));
  const runs = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, command] of chosen) {
      const cwd = folder(files);
      runs[name] = [...(runs[name] ?? []), { cwd, ...(await measure(command, cwd)) }];
    }
  }
  const valuesOf = (name) =>
    new Map(
      itemsIn(runs[name][0].cwd).map((item) => [
        item.url,
        JSON.stringify(Object.keys(FIELDS).map((field) => item[field])),
      ]),
    );
  const ours = valuesOf('Windrow');
  const table = Object.entries(runs).map(([name, all]) => {
    const readsFields = !/Download/.test(name);
    const equal = readsFields
      ? [...valuesOf(name)].filter(([url, values]) => ours.get(url) === values).length
      : undefined;
    // Go repairs markup as a browser does, so a few of its values differ.
    if (readsFields && equal < (name.startsWith('Go') ? 0.9 : 1) * PAGES) process.exitCode = 1;
    const of = (key) => median(all.map((run) => run[key]));
    return [
      name,
      {
        'CPU ms/page': +(of('cpuMs') / PAGES).toFixed(2),
        'pages/s': Math.round(PAGES / of('seconds')),
        'peak MB': of('peakMb'),
        'equal items': equal,
      },
    ];
  });
  console.log(
    `${PAGES} pages of ${site.meanKb} KB on average, ${Object.keys(FIELDS).length} fields, 32 at once, median of ${ROUNDS}. ${machine()}.`,
  );
  console.table(Object.fromEntries(table));
}

const LISTINGS = 1470;
const KILL_ROUNDS = 5;

async function killedCrawl(command) {
  const site = await listingSite(LISTINGS, 49);
  const start = `${site.url}/list?page=1`;
  const cwd = folder({ 'spider.json': benchSpider(site, { start_urls: [start] }) });
  const [program, ...args] = command(start, JSON.stringify(FIELDS), 'out.jsonl', 'durable');
  let last;
  let killed = 0;
  for (const point of [100, 400, 700, 1000, 1300, Number.POSITIVE_INFINITY]) {
    const running = execute(program, args, { cwd, timeout: 240_000, killSignal: 'SIGKILL' });
    site.override = () => void (site.log.length === point && running.child.kill('SIGKILL') && killed++);
    last = await running;
  }
  // Crawlee writes its file at the end, so a run that fails says nothing of what was lost.
  if (last.code !== 0) {
    console.error(last.all.slice(-800));
    return { kills: killed, 'last exit code': last.code ?? 'stopped' };
  }
  const urls = itemsIn(cwd).map(({ url }) => url);
  const paths = site.hits(/ad/).map(({ path }) => path);
  return {
    kills: killed,
    lost: LISTINGS - new Set(urls).size,
    repeated: urls.length - new Set(urls).size,
    'fetched again': paths.length - new Set(paths).size,
    'last exit code': last.code,
  };
}

async function kills() {
  const table = {};
  for (const [name, command] of Object.entries(TOOLS))
    for (const round of range(KILL_ROUNDS)) table[`${name} #${round}`] = await killedCrawl(command);
  console.log('1,470 listings on 30 list pages. SIGKILL at request 100, 400, 700, 1,000 and 1,300, then a last run.');
  console.table(table);
}

const PARTS = { speed, readers, overheads, kills };
const asked = Object.keys(PARTS).filter((name) => process.argv.includes(`--${name}`));
for (const name of asked.length > 0 ? asked : Object.keys(PARTS)) await PARTS[name]();
closeServers();
