// export and show.

import { planFeed } from '../export/plan.ts';
import type { Written } from '../export/write.ts';
import { accepted, findColumns, watchNames } from '../export/write.ts';
import { listParts, Reader } from '../items/reader.ts';
import { pages } from '../ledger/tables.ts';
import { mergeCode } from '../spider/define.ts';
import type { Feed } from '../spider/feed-schema.ts';
import type { Item } from '../support/values.ts';
import { itemsOf, planExport } from './exporter.ts';
import { checkFilter } from './filters.ts';
import type { Reference, Subject, Workspace } from './workspace.ts';

/** An empty export must not pass for the truth. If the ledger has items, reading them will fail or find a copy. */
async function checkHasItems(workspace: Workspace, { spider, store }: Subject): Promise<void> {
  if ((await listParts(store.env.bucket, store.id)).length > 0) return;
  for await (const listings of pages(store.listings)) if (listings.some(({ item }) => item)) return;
  workspace.warn(`${spider.name} has no listings yet. Run: ${workspace.hint(`crawl ${spider.name}`)}`);
}

export async function exportItems(
  workspace: Workspace,
  references: Reference[],
  feed: Feed,
  append?: boolean,
): Promise<Written[]> {
  const subjects = await workspace.subjects(references);
  const write = planExport(
    workspace,
    subjects.map(({ spider }) => spider),
    feed,
    append,
  );
  await checkFilter(workspace, feed, subjects);
  for (const subject of subjects) await checkHasItems(workspace, subject);
  return write(subjects);
}

/** What `show` reads: a spider's trial until its next real run, and else its items. */
export async function trialOrStored(workspace: Workspace, reference: string): Promise<Subject & { isTrial: boolean }> {
  const trial = workspace.place.isRemote
    ? undefined
    : await workspace.subject(reference, workspace.trials()).catch(() => undefined);
  if (trial?.run) return { ...trial, isTrial: true };
  const subject = await workspace.subject(reference);
  await checkHasItems(workspace, subject);
  return { ...subject, isTrial: false };
}

/** The items that `feed` would write, as objects. */
export async function* eachItem(workspace: Workspace, references: Reference[], feed: Feed): AsyncGenerator<Item> {
  const subjects = await workspace.subjects(references);
  const plan = planFeed(
    feed,
    subjects.map(({ spider }) => spider.code).reduce(mergeCode, {}),
    false,
    subjects[0]?.spider.settings,
  );
  await checkFilter(workspace, feed, subjects);
  for (const subject of subjects) await checkHasItems(workspace, subject);
  const reader = new Reader();
  const { items, warnings } = watchNames(await itemsOf(workspace, plan, subjects), plan, reader);
  const columns = feed.empty === 'fill' ? await findColumns(items, plan, reader) : new Map();
  const blank = Object.fromEntries([...columns.keys()].map((name) => [name, null]));
  for await (const lines of accepted(items, plan, reader))
    for (const line of lines) yield { ...blank, ...plan.shape.apply(line) };
  for (const warning of warnings()) workspace.warn(warning);
}
