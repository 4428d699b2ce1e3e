// `pagination.split`: a search that holds more than the site will show becomes two narrower ones.
import type { Job } from '../ledger/job.ts';
import type { ListPage } from '../ledger/list-page.ts';
import { describeParams } from '../spider/params.ts';
import type { Position } from '../spider/starts.ts';
import { formatCount, plural } from '../support/values.ts';
import { type Contents, CUT, generatedPage, type Onward } from './pagination.ts';

/** For messages. Empty where the spider has only one search. */
export const describeSearch = ({ params, range }: Position): string =>
  [describeParams(params), range && `range ${range[0]} to ${range[1]}`].filter(Boolean).join(', ');

/** For a search's first page: its two halves, or why it hides listings, or nothing. */
export function splitOf(job: Job, page: ListPage, { total, shown }: Contents): Partial<Onward> {
  const { split } = job.spider.config.pagination ?? {};
  if (!split || page.page !== job.spider.firstPage) return {};
  if (total === undefined) return shown.length > 0 ? { cut: CUT.noTotal } : {};
  if (total <= split.cap) return {};
  const [min, max] = page.range ?? [split.min, split.max];
  if (min === max) {
    const search = describeSearch({ params: page.params, range: [min, max] });
    return {
      cut: `${search} cannot be split further, and hides ${plural(total - split.cap, 'listing')} of ${formatCount(total)}`,
    };
  }
  const middle = Math.floor((min + max) / 2);
  const half = (range: Position['range']): ListPage => generatedPage(job, { params: page.params, range }, undefined);
  return { pages: [half([min, middle]), half([middle + 1, max])], role: 'split' };
}
