// Arguments: start URL, fields as JSON, output file, and "durable" to keep the queue and the dataset on disk.
import { writeFileSync } from 'node:fs';
import { CheerioCrawler, Configuration, LogLevel, log } from '@crawlee/cheerio';

const [start, fields, output, mode] = process.argv.slice(2);
const queries = Object.entries(JSON.parse(fields)).map(([name, css]) => [
  name,
  ...css.split(/::(?:text|attr\((.*)\))/),
]);

function first($, css, attribute) {
  for (const node of $(css)) {
    const value = attribute ? node.attribs[attribute] : node.children.find(({ type }) => type === 'text')?.data;
    if (value !== undefined) return value;
  }
  return null;
}

log.setLevel(LogLevel.ERROR);
const crawler = new CheerioCrawler(
  {
    // No slow start, and no sessions.
    minConcurrency: 32,
    maxConcurrency: 32,
    useSessionPool: false,
    // One process needs no locks, and after a kill it would wait minutes for its own to expire.
    experiments: { requestLocking: false },
    persistCookiesPerSession: false,
    async requestHandler({ $, request, enqueueLinks, pushData }) {
      if (!request.url.includes('/ad/')) return void (await enqueueLinks());
      await pushData({
        ...Object.fromEntries(queries.map(([name, css, attribute]) => [name, first($, css, attribute)])),
        url: request.url,
      });
    },
  },
  new Configuration({ persistStorage: mode === 'durable', purgeOnStart: false }),
);
await crawler.run([start]);
const { items } = await crawler.getData();
writeFileSync(output, items.map((item) => `${JSON.stringify(item)}\n`).join(''));
