// npm run bench:market -- what a market's first merge and a day's merge cost, by the number of ads. Give sizes to take others.
import { join } from 'node:path';
import { execute, MAIN } from '../support/cli.ts';
import { folder, range, seeded, writeFiles } from '../support/files.ts';
import { PORTALS, town } from '../support/homes.ts';
import { marketFiles, portals } from '../support/portals.ts';
import { closeServers } from '../support/site.ts';
import { machine, measure, windrowCommand } from './support.ts';

const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [20_000, 200_000];
const NEW_ADS = 500;
const NAMES = Object.keys(PORTALS);

/** Real descriptions are longer than the made-up ones. So each home gets 60 more words, common ones most often. */
const moreWords = (random) =>
  range(60)
    .map(() =>
      Math.floor(20_000 ** random() + 400)
        .toString(26)
        .replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]),
    )
    .join(' ');

function addAds(site, homes, random, count) {
  for (let added = 0, last; added < count; ) {
    last =
      last && random() < 0.1 ? homes.lookAlike(last, last.floor + 1) : { ...homes.home(), words: moreWords(random) };
    for (const name of NAMES.filter(() => random() < 0.55).slice(0, count - added)) {
      const ad = PORTALS[name](last);
      site.ads[name].push({
        id: last.id,
        ...ad,
        description: `${ad.description} ${name === 'blurred' ? moreWords(random) : last.words}`,
      });
      added++;
    }
  }
}

/** The spiders are crawled apart. Their files then lose their pagination, so that the market's run only merges. */
async function mergeCost(site, cwd) {
  const files = marketFiles(site);
  writeFiles(cwd, files);
  const crawled = await execute(process.execPath, [MAIN, 'crawl', ...NAMES], { cwd });
  if (crawled.code !== 0) throw new Error(crawled.all);
  for (const name of NAMES)
    writeFiles(cwd, { [join('spiders', `${name}.json`)]: { ...files[`spiders/${name}.json`], pagination: undefined } });
  const { cpuMs, peakMb, out } = await measure(windrowCommand('crawl homes --json'), cwd);
  return { 'CPU s': Number((cpuMs / 1000).toFixed(1)), 'peak MB': peakMb, rows: JSON.parse(out)[0].market.rows };
}

console.log(machine());
const table = {};
for (const size of SIZES) {
  const random = seeded(1);
  const cwd = folder();
  const site = await portals(Object.fromEntries(NAMES.map((name) => [name, []])), 500);
  const homes = town(random, size / 1.6);
  const truth = () => new Set(Object.values(site.ads).flatMap((ads) => ads.map(({ id }) => id))).size;
  addAds(site, homes, random, size);
  table[`first merge of ${size}`] = { ...(await mergeCost(site, cwd)), homes: truth() };
  addAds(site, homes, random, NEW_ADS);
  table[`${NEW_ADS} more than ${size}`] = { ...(await mergeCost(site, cwd)), homes: truth() };
}
console.table(table);
closeServers();
