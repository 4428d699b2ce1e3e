// health: a few live pages, compared with the last good run.

import { noteCards } from '../crawl/fill-rates.ts';
import type { Sample } from '../crawl/sample.ts';
import type { Yields } from '../ledger/report.ts';
import { addYield } from '../run/counts.ts';
import { driftOf, NO_BASELINE } from '../run/drift.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { withMembers } from './members.ts';
import { liveSample } from './sample.ts';
import type { Subject, Workspace } from './workspace.ts';

async function examine(
  workspace: Workspace,
  { spider, store, run }: Subject,
  sample: Sample,
): Promise<{ pages: number; problems: string[] }> {
  const { shown } = sample;
  const pages = sample.pages.length;
  const errors = sample.errors.map(messageOf);
  const harvests = sample.pages.map(({ reading }) => reading.harvested);
  const sum: Yields = structuredClone(NO_BASELINE);
  for (const { reading } of sample.pages) noteCards(reading.harvested.yield, spider, reading.links);
  for (const harvest of harvests) addYield(sum, harvest.yield);
  const hasKept = harvests.some(({ items, unwanted }) => items.length + unwanted.length > 0);
  const drops = new Set(harvests.flatMap((harvest) => Object.keys(harvest.yield.dropped ?? {})));

  const baseline = (await store.lastReport(run))?.baseline;
  const empty = Object.entries(sum.fields).flatMap(([field, { hits, of }]) =>
    hits === 0 && !baseline?.fields[field] ? `field "${field}" is empty in all ${of} listings` : [],
  );
  const problems = [
    ...(errors.length >= pages ? errors : []),
    ...(pages + errors.length + shown === 0 ? ['there is no page to read'] : []),
    ...(shown === 0 && pages > 0 && spider.startUrls.length > 0 ? ['the list pages show no listings'] : []),
    ...(!hasKept && drops.size > 0 ? [`every listing is dropped: ${[...drops].join(', ')}`] : []),
    ...driftOf(
      { ...sum, shown: shown > 0 ? { hits: shown, of: 1 } : sum.shown },
      baseline ?? NO_BASELINE,
      spider.config,
    ),
    ...empty,
  ];
  for (const error of errors) if (!problems.includes(error)) workspace.warn(error);
  return { pages, problems };
}

export interface SiteHealth {
  spider: string;
  healthy: boolean;
  pages: number;
  problems: string[];
}

export async function checkSites(
  workspace: Workspace,
  names: string[],
  options: { pages: number },
): Promise<SiteHealth[]> {
  const results: SiteHealth[] = [];
  for (const name of await withMembers(workspace, names.length > 0 ? names : await workspace.place.names())) {
    const subject = await workspace.subject(name);
    const sample = await liveSample(workspace, subject, options.pages);
    const { pages, problems } = await examine(workspace, subject, sample);
    results.push({ spider: subject.spider.name, healthy: problems.length === 0, pages, problems });
  }
  if (results.length === 0)
    throw new UsageError(`No spider has run here. Name one: ${workspace.hint('health SPIDER')}`);
  return results;
}
