// npm run bench:cost -- a model of the AWS bill: the real bundles against the test servers, at list prices.
// Name some of: unlimited, limited, single, rate. WINDROW_LAMBDA_NODE names a Node 24 binary to run them on.
import { setTimeout as sleep } from 'node:timers/promises';
import '../support/offline.ts';
import { deploy } from '../support/fleet.ts';
import { closeServers, listingSite, spiderFor } from '../support/site.ts';
import { articleSite, benchSpider, machine, median } from './support.ts';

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
      sum(calls('Query'), ({ reply }) => Math.max(1, Math.ceil(sum(JSON.parse(reply).Items, size) / 4096))),
    put: calls('PutObject', 'ListObjectsV2').length,
    get: calls('GetObject').length,
    logByte: Buffer.byteLength(fleet.logs) + PLATFORM_LOG_BYTES * invocations,
  };
}

async function priced(pages, delay, props = {}) {
  const site = await articleSite(pages, 20, (page) => sleep(500, page));
  const fleet = await deploy(
    {
      'spiders/flats.json': benchSpider(site, {
        schedule,
        settings: { DOWNLOAD_DELAY: delay, CONCURRENT_REQUESTS_PER_DOMAIN: 8 },
      }),
    },
    props,
    60_000,
  );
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

const BENCHES = {
  unlimited: () => priced(3000, 0),
  limited: () => priced(600, 0.5),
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
