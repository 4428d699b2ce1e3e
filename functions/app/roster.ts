// The spiders that a user has, whether or not they have run.

import { isPath, shown, spiderFiles, stemOf } from '../config/files.ts';
import { nameIn } from '../config/load.ts';
import type { SpiderConfig } from '../spider/schema.ts';
import type { Spider } from '../spider/spider.ts';
import { UnknownSpider, UsageError } from '../support/errors.ts';
import { groupBy } from '../support/values.ts';
import type { Place } from './place.ts';
import type { Reference, Workspace } from './workspace.ts';

/** The examples that ship with Windrow. In a clone they lie in spiders/, beside the user's own. */
const EXAMPLES = ['jiji', 'meqasa'];

export function isIdleExample(config: SpiderConfig, place?: Place): boolean {
  return EXAMPLES.includes(config.name) && (place?.scheduleOf?.(config) ?? config.schedule)?.enabled === false;
}

/** The catalog's names, and on this machine the files in spiders/. A stored spider goes before a file of its name. */
async function ownReferences(workspace: Workspace): Promise<string[]> {
  const stored = (await workspace.catalog().list()).map(({ name }) => name);
  const files = workspace.place.isRemote ? [] : spiderFiles('spiders');
  return [...stored, ...files.filter((file) => !stored.includes(stemOf(file)))];
}

/** A spider, or why it does not load. */
export type LoadedSpider = { name: string; reference: string } & (
  | { spider: Spider; fault?: undefined }
  | { spider?: undefined; fault: string; isCopy?: true }
);

/** One broken file must not hide the other spiders. */
async function tryToLoad(reference: string, load: () => Promise<Spider>): Promise<LoadedSpider> {
  try {
    const spider = await load();
    return { name: spider.name, reference, spider };
  } catch (error) {
    if (!(error instanceof UsageError) || error instanceof UnknownSpider) throw error;
    return { name: nameIn(reference), reference, fault: error.message };
  }
}

/** A copied file often keeps its name. As in `crawl NAME`, the file that is called by that name wins. */
function oneOfEachName(all: LoadedSpider[]): LoadedSpider[] {
  return [...groupBy(all, ({ name }) => name)].flatMap(([name, rivals]) => {
    const kept = rivals.find(({ reference }) => stemOf(reference) === name) ?? (rivals[0] as LoadedSpider);
    const isCopy = ({ reference }: LoadedSpider): boolean =>
      isPath(kept.reference) && isPath(reference) && stemOf(reference) !== stemOf(kept.reference);
    const copies = rivals.filter(isCopy).map(({ reference }): LoadedSpider => {
      const fault = `${shown(reference)} has the name ${name}, as ${shown(kept.reference)} has. Give it a "name" of its own.`;
      return { name: stemOf(reference), reference, fault, isCopy: true };
    });
    return [kept, ...copies];
  });
}

/** With no reference, all of the user's own. */
export async function loadEach<R extends Reference>(
  workspace: Workspace,
  references: R[],
  load = (reference: R | string): Promise<Spider> => workspace.known(reference),
): Promise<LoadedSpider[]> {
  const all: LoadedSpider[] = [];
  for (const reference of references.length > 0 ? references : await ownReferences(workspace)) {
    const label = typeof reference === 'string' ? reference : (reference.name ?? 'spider');
    all.push(await tryToLoad(label, () => load(reference)));
  }
  return oneOfEachName(all);
}
