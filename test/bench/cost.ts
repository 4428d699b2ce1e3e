// npm run bench:cost -- a model of the AWS bill: the real bundles against the test servers, at list prices.
// Name some of: unlimited, limited, single, drafted, rate, sharing, daily, idle. WINDROW_LAMBDA_NODE names a Node 24 binary to run them on.
import { setTimeout as sleep } from 'node:timers/promises';
import '../support/offline.ts';
import { join } from 'node:path';
import { cli } from '../support/cli.ts';
import { corpus, folder, range, writeFiles } from '../support/files.ts';
import { deploy } from '../support/fleet.ts';
import { closeServers, listingSite, serve, spiderFor, until } from '../support/site.ts';
import { agingSite, agingSpider, shiftClock, shifted } from './aging.ts';
import { articleSite, asAd, benchSpider, machine, measure, median, windrowCommand } from './support.ts';

const PRICE = {
  gbSecond: 0.0000133334,
  invocation: 0.2e-6,
  sqs: 0.5e-6,
  write: 0.625e-6,
  read: 0.125e-6,
  put: 5e-6,
  get: 0.4e-6,
  logByte: 0.5e-9,
};
const MB_PER_CPU = 1769;
/** Lambda's own lines about each invocation. */
const PLATFORM_LOG_BYTES = 700;
const schedule = { rate: '1 day' };
const sum = (list, of) => list.reduce((total, entry) => total + of(entry), 0);

/** A function is billed for as long as it ran here, or for as long as its share of a CPU would take, if longer. */
const gbSeconds = ({ invocations, loadMs }, memoryMb) => {
  const slowdown = Math.max(1, MB_PER_CPU / memoryMb);
  return (
    ((sum(invocations, ({ wallMs, cpuMs }) => Math.max(wallMs, cpuMs * slowdown)) +
      sum(loadMs, (ms) => ms * slowdown)) /
      1000) *
    (memoryMb / 1024)
  );
};

function usageOf(fleet) {
  const calls = (...operations) =>
    fleet.aws.calls.filter(({ caller, operation }) => caller !== 'test' && operations.includes(operation));
  const size = (item) =>
    sum(Object.entries(item), ([name, value]) => name.length + Buffer.byteLength(Object.values(value)[0]));
  const invocations = sum([fleet.dispatch, fleet.scrape, fleet.finish], (lambda) => lambda.invocations.length);
  return {
    invocation: invocations,
    // The event source receives and deletes once for each batch.
    sqs:
      sum(calls('SendMessageBatch', 'ChangeMessageVisibilityBatch'), ({ bytes }) => Math.ceil(bytes / 65_536)) +
      2 * fleet.scrape.invocations.length,
    write:
      sum(calls('PutItem'), ({ input }) => Math.ceil(size(input.Item) / 1024)) +
      sum(calls('BatchWriteItem'), ({ input }) => Object.values(input.RequestItems)[0].length),
    read:
      sum(calls('BatchGetItem'), ({ input }) => Object.values(input.RequestItems)[0].Keys.length) +
      sum(calls('Query'), ({ reply = '{"Items":[]}' }) =>
        Math.max(1, Math.ceil(sum(JSON.parse(reply).Items, size) / 4096)),
      ),
    put: calls('PutObject', 'ListObjectsV2', 'CreateMultipartUpload', 'UploadPart', 'CompleteMultipartUpload').length,
    get: calls('GetObject').length,
    logByte: Buffer.byteLength(fleet.logs) + PLATFORM_LOG_BYTES * invocations,
  };
}

const settingsFor = (delay) => ({ DOWNLOAD_DELAY: delay, CONCURRENT_REQUESTS_PER_DOMAIN: 8 });

async function priced(pages, delay, props = {}) {
  const site = await articleSite(pages, 20, (page) => sleep(500, page));
  await priceCrawl(site, benchSpider(site, { schedule, settings: settingsFor(delay) }), props);
}

/** The spider that `init` drafts for lists that lead to the real pages of homes. */
async function drafted(count) {
  const homes = JSON.parse(corpus('property', 'truth.json')).map(({ file, expected }) => ({
    title: expected.title ?? 'A home',
    pageOf: asAd(corpus('property', file)),
  }));
  const homeOf = (id) => homes[id % homes.length];
  const card = (id) =>
    `<li><a href="/ad/${id}"><img src="/${id}.jpg"><h3>${homeOf(id).title}</h3></a><b>€${id},000</b></li>`;
  const site = await serve((path) => {
    const [, page, id] = /^\/list\?page=(\d+)$|^\/ad\/(\d+)$/.exec(path) ?? [];
    const ids = range(20).map((n) => 20 * (page - 1) + n);
    const list = `<ul>${ids
      .filter((n) => n >= 1 && n <= count)
      .map(card)
      .join('')}</ul>`;
    return id || page ? sleep(500, id ? homeOf(id).pageOf(id) : list) : 404;
  });
  const { config } = await cli(folder()).json(`init flats ${site.url}/list?page=1 --set DOWNLOAD_DELAY=0`);
  console.log(`  ${JSON.stringify(config.callbacks.parse_listing.extract)}`);
  site.log.length = 0;
  // Nine tenths of the default function's 384 MB.
  const env = { NODE_OPTIONS: '--max-old-space-size=345' };
  await priceCrawl(site, { ...config, $schema: undefined, schedule, settings: settingsFor(0) }, { env });
}

async function priceCrawl(site, spider, props) {
  const fleet = await deploy({ 'spiders/flats.json': spider }, props, 60_000);
  fleet.aws.keepReplies = true;
  await fleet.fire('flats', new Date().toISOString());
  await fleet.finished('flats', 900_000);
  await fleet.destroy();

  const perMillion = (dollars) => +((dollars / site.log.length) * 1e6).toFixed(2);
  const usage = usageOf(fleet);
  const others = sum([fleet.dispatch, fleet.finish], (lambda) => gbSeconds(lambda, lambda.definition.MemorySize));
  const requests = sum(Object.entries(usage), ([name, count]) => count * PRICE[name]);
  console.table(
    Object.fromEntries(
      Object.entries(usage).map(([name, count]) => [
        name,
        { 'per page': +(count / site.log.length).toFixed(3), '$ per million': perMillion(count * PRICE[name]) },
      ]),
    ),
  );
  const totals = [256, 384, 512, 1024, 1769].map(
    (memoryMb) =>
      `${memoryMb} MB $${perMillion(requests + (others + gbSeconds(fleet.scrape, memoryMb)) * PRICE.gbSecond)}`,
  );
  console.log(`  ${site.log.length} requests. With billed time, per million: ${totals.join(', ')}`);
  console.log(
    `  Scrape function: peak ${Math.round(Math.max(...fleet.scrape.invocations.map(({ peakMb }) => peakMb)))} MB, loads in ${Math.round(median(fleet.scrape.loadMs))} ms`,
  );
}

const MONTH_MS = 30 * 86_400_000;

/** A year of 500 new ads a day is crawled locally, a month in each run, and then moved to the stack. */
async function afterAYear(site, spider) {
  const { advance } = shiftClock();
  const cwd = folder({ 'spiders/flats.json': spider });
  const fast = '--set DOWNLOAD_DELAY=0 --set CONCURRENT_REQUESTS_PER_DOMAIN=32 --accept-changes';
  advance(-13 * MONTH_MS);
  for (const month of range(13)) {
    advance(MONTH_MS - (month === 13 ? 86_400_000 : 0));
    if (month > 1) site.move(15_000);
    await measure(shifted(windrowCommand(`crawl flats ${fast}`)), cwd);
  }
  advance(86_400_000);
  await cli(cwd)('backup flats.backup');
  const fleet = await deploy({ 'spiders/flats.json': spider }, {}, 30_000);
  console.log(`  ${(await fleet.windrow(`restore ${join(cwd, 'flats.backup')}`)).all.trim().replaceAll('\n', ' ')}`);
  site.isSlow = true;
  return fleet;
}

/** The bill for one run in which `count` ads have come and as many have left. Idle ticks are the idle stack's. */
async function billOfRun(fleet, site, count) {
  const lambdas = [fleet.dispatch, fleet.scrape, fleet.finish];
  for (const list of [
    fleet.aws.calls,
    site.log,
    ...lambdas.flatMap(({ invocations, loadMs }) => [invocations, loadMs]),
  ])
    list.length = 0;
  Object.assign(fleet, { logs: '' }).aws.keepReplies = true;
  site.move(count);
  await fleet.fire('flats', new Date().toISOString());
  await fleet.finished('flats', 1_800_000);
  // An invocation is counted when it has returned.
  await until(() => lambdas.every(({ busy }) => busy.size === 0));
  const time = sum(lambdas, (lambda) => gbSeconds(lambda, lambda.definition.MemorySize)) * PRICE.gbSecond;
  const usage = usageOf(fleet);
  const dollars = time + sum(Object.entries(usage), ([name, used]) => used * PRICE[name]);
  const { changes, complete, errors } = fleet.aws.notices.at(-1);
  const peakMb = Math.round(Math.max(...fleet.finish.invocations.map((invocation) => invocation.peakMb)));
  console.log(
    `  ${site.log.length} requests, ${JSON.stringify({ changes, complete, errors, ...usage, time, peakMb })}: $${dollars.toFixed(5)}`,
  );
  return dollars;
}

/** Each is billed by the month. The event source's five pollers each ask three times a minute. */
const MONTHLY = { dashboard: 3, key: 1, metric: 0.3, alarm: 0.1, polls: 5 * 3 * 43_200 * 0.4e-6 };

const BENCHES = {
  async daily() {
    const site = await agingSite(20_000);
    const fleet = await afterAYear(site, agingSpider(site, { STOP_AFTER_KNOWN_PAGES: 0 }));
    // The default delay of 0.5 s would only make the function wait longer, so that time is added here.
    const waiting = () => site.log.length * 0.5 * (384 / 1024) * PRICE.gbSecond;
    // A listing is unlisted when two runs have missed it, so the second run is the first ordinary day.
    await billOfRun(fleet, site, 500);
    const complete = (await billOfRun(fleet, site, 500)) + waiting();
    console.log(`  A complete run each day: $${(30 * complete).toFixed(2)} a month`);

    writeFiles(fleet.cwd, { 'often.json': agingSpider(site, { DOWNLOAD_DELAY: 0.5 }) });
    await fleet.windrow('spiders import often.json');
    await billOfRun(fleet, site, 5);
    // Eight, since the logs take turns at being folded.
    let early = 0;
    for (const _run of range(8)) early += (await billOfRun(fleet, site, 5)) / 8;
    console.log(
      `  Every 15 minutes, with one complete run a day: $${(30 * (95 * early + complete)).toFixed(2)} a month`,
    );
    await fleet.destroy();
  },

  async idle() {
    for (const lean of [false, true]) {
      const fleet = await deploy({}, { lean }, 3_600_000);
      for (const _tick of range(21)) await fleet.finish.invoke({});
      const warm = { invocations: fleet.finish.invocations.slice(1), loadMs: [] };
      const tick = (gbSeconds(warm, 1024) / 20) * PRICE.gbSecond + PRICE.invocation + PRICE.read + 1000 * PRICE.logByte;
      const count = (type) => fleet.stack.ofType(`AWS::${type}`).length;
      const metrics = new Set(fleet.logs.match(/"Name":"\w+"/g)).size;
      const dollars =
        count('CloudWatch::Dashboard') * MONTHLY.dashboard +
        count('KMS::Key') * MONTHLY.key +
        count('CloudWatch::Alarm') * MONTHLY.alarm +
        metrics * MONTHLY.metric;
      console.log(`  lean ${lean}: $${(dollars + MONTHLY.polls + 43_200 * tick).toFixed(2)} a month`);
      await fleet.destroy();
    }
  },

  async sharing() {
    const fleet = await deploy({}, {});
    for (const [limit, count] of [
      [4, 200],
      [16, 1000],
    ]) {
      const site = await listingSite(count, 50);
      site.override = () => sleep(500);
      const settings = { CONCURRENT_REQUESTS: 4, CONCURRENT_REQUESTS_PER_DOMAIN: limit };
      writeFiles(fleet.cwd, { 'a.json': spiderFor(site, { name: `limit${limit}`, settings }) });
      await fleet.windrow('crawl ./a.json');
      const rate = (1000 * site.log.length) / (site.log.at(-1).at + 500 - site.log[0].at);
      console.log(
        `  ${limit} for the host: ${rate.toFixed(1)} pages a second, and at most ${site.mostInFlight} at once`,
      );
    }
    await fleet.destroy();
  },

  unlimited: () => priced(3000, 0),
  limited: () => priced(600, 0.5),
  drafted: () => drafted(1000),
  single: () => priced(3000, 0, { batchSize: 1 }),

  async rate() {
    const site = await listingSite(600, 20);
    const pagination = { url: `${site.url}/list?page={page}`, total: { css: '#total' } };
    const fleet = await deploy(
      {
        'spiders/flats.json': spiderFor(site, {
          schedule,
          pagination,
          start_urls: [],
          settings: { DOWNLOAD_DELAY: 0.1 },
        }),
      },
      { maxConcurrency: 8, batchSize: 1 },
    );
    await fleet.fire('flats', new Date().toISOString());
    await fleet.finished('flats');
    const times = site.log.map(({ at }) => at);
    const busiest =
      Math.max(...times.map((start) => times.filter((at) => at >= start && at < start + 5000).length)) / 5;
    const mean = (1000 * (times.length - 1)) / (times.at(-1) - times[0]);
    console.log(
      `  Set to 10 a second: ${mean.toFixed(2)} overall, ${busiest} in the busiest 5 s. ${fleet.scrape.loadMs.length} processes, ${await fleet.deadLetters()} dead letters.`,
    );
    await fleet.destroy();
  },
};

console.log(`${machine()}; functions on ${process.env.WINDROW_LAMBDA_NODE ? 'WINDROW_LAMBDA_NODE' : 'the same Node'}`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHES)) {
  console.log(name);
  await BENCHES[name]();
}
closeServers();
process.exit();
