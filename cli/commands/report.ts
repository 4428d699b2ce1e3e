import { readItems } from '../../functions/export/history.ts';
import { withoutBookkeeping } from '../../functions/export/parts.ts';
import { Reader } from '../../functions/export/reader.ts';
import { historyOf } from '../../functions/ledger/history.ts';
import { newJob } from '../../functions/ledger/job.ts';
import { isUnfinished } from '../../functions/ledger/run.ts';
import { allTasks, recentReports, takeCensus, takeTally } from '../../functions/run/census.ts';
import { UsageError } from '../../functions/support/errors.ts';
import { Folder } from '../local/folder.ts';
import { type ReportData, reportPage } from '../../functions/report/health.ts';
import type { Session, Subject } from '../session.ts';

const [MAX_RUNS, MAX_FAILURES, MAX_ITEMS] = [8, 100, 10];

export async function report(session: Session, names: string[], options: { output?: string }): Promise<undefined> {
  const [{ spider, store, run }] = (await session.subjects(names)) as [Subject];
  if (!run) throw new UsageError(`${spider.name} has not run yet. Run: ${session.hint(`crawl ${spider.name}`)}`);
  const current =
    run.phase === 'finished'
      ? []
      : [
          {
            ...(await takeCensus(newJob(store, run, spider))),
            tally: await takeTally(store, run, spider),
            runId: run.id,
            drift: [],
          },
        ];
  const runs = [...(await recentReports(store, run, MAX_RUNS)).reverse(), ...current];
  const data: ReportData = {
    spider: spider.name,
    state: isUnfinished(run) ? 'unfinished' : run.phase,
    runs,
    failures: [],
    items: [],
  };

  for await (const tasks of allTasks(store, run)) {
    const failed = tasks.flatMap(({ url, state }) =>
      state.kind === 'failed' ? { url, reason: state.reason, detail: state.detail } : [],
    );
    if (data.failures.push(...failed.slice(0, MAX_FAILURES - data.failures.length)) === MAX_FAILURES) break;
  }
  for await (const lines of (await readItems(historyOf(store, spider, run), new Reader()))()) {
    if (data.items.push(...lines.slice(0, MAX_ITEMS - data.items.length).map(withoutBookkeeping)) === MAX_ITEMS) break;
  }

  const file = options.output ?? `${spider.name}-report.html`;
  if (file === '-') return void process.stdout.write(reportPage(data));
  const upload = await new Folder('.').upload(file);
  await upload.write(Buffer.from(reportPage(data)));
  await upload.commit();
  session.result({ file, ...data }, `Wrote ${file}`);
}
