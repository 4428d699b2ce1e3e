import { readItems } from '../../functions/export/history.ts';
import { withoutBookkeeping } from '../../functions/export/parts.ts';
import { planFeed } from '../../functions/export/plan.ts';
import { Reader } from '../../functions/export/reader.ts';
import { historyOf } from '../../functions/ledger/history.ts';
import type { Item } from '../../functions/support/values.ts';
import { exportReport } from '../output/exporter.ts';
import type { Session, Subject } from '../session.ts';

const SAMPLE = 10;

async function sampleOf({ spider, store, run }: Subject): Promise<Item[]> {
  const items: Item[] = [];
  for await (const lines of (await readItems(historyOf(store, spider, run), new Reader()))())
    if (items.push(...lines.slice(0, SAMPLE - items.length).map(withoutBookkeeping)) === SAMPLE) break;
  return items;
}

export async function report(
  session: Session,
  names: string[],
  { output, where }: { output?: string; where?: string[] },
): Promise<undefined> {
  const [subject] = (await session.subjects(names)) as [Subject];
  const spider = subject.spider.name;
  const plan = planFeed({ path: output ?? `${spider}-report.html`, format: 'html', where }, {});
  const { name: file, health } = await exportReport(session, plan, subject);
  const items = session.options.json ? await sampleOf(subject) : [];
  if (file !== '-') session.result({ file, spider, ...health, items }, `Wrote ${file}`);
}
