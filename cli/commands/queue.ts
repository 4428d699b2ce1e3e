// `windrow queue …`: a team's backlog of sites that need a spider. This is not the queue of URLs that a run visits.

import { hostname, userInfo } from 'node:os';
import { addSitesFrom, type BacklogSite, backlogOf, DEFAULT_PRIORITY, siteUrl } from '../../functions/app/backlog.ts';
import { formatTable } from '../../functions/support/columns.ts';
import { UsageError } from '../../functions/support/errors.ts';
import { type Item, plural } from '../../functions/support/values.ts';
import type { Session } from '../session.ts';

const plain = ({ key: _key, rev: _rev, ...site }: BacklogSite): Item => site;
const describe = ({ id, url, state, note }: BacklogSite): string => `${id}  ${url}  ${state}${note ? `\n${note}` : ''}`;

export async function add(
  session: Session,
  [text = '']: string[],
  options: { priority?: number; note?: string },
): Promise<undefined> {
  const url = siteUrl(text);
  if (!url) throw new UsageError(`"${text}" is not a site's URL.`);
  const site = await backlogOf(session, true).add(url, options.priority ?? DEFAULT_PRIORITY, options.note);
  session.result(site ? plain(site) : null, site ? describe(site) : `${url.href} is in the queue already.`);
}

export async function bulk(
  session: Session,
  [file = '']: string[],
  options: { priority?: number; inputEncoding?: string },
): Promise<number> {
  const counts = await addSitesFrom(session, file, options);
  session.result(
    counts,
    `Added ${plural(counts.added, 'site')}. ${counts.known} already in the queue, ${counts.bad} left out.`,
  );
  return counts.bad > 0 ? 1 : 0;
}

export async function list(
  session: Session,
  _names: string[],
  options: { all?: boolean; status?: string },
): Promise<undefined> {
  const isShown = ({ state }: BacklogSite): boolean =>
    options.status ? state === options.status : options.all || state !== 'completed';
  const sites = (await backlogOf(session).list()).filter(isShown);
  const rows = sites.map(({ id, priority, state, url, claimedBy = '', note, error }) => [
    id,
    priority,
    state,
    url,
    claimedBy,
    [note, error].filter(Boolean).join('; ').replace(/\s+/g, ' '),
  ]);
  session.result(
    sites.map(plain),
    sites.length > 0 ? formatTable([['Id', 'Priority', 'State', 'URL', 'By', 'Note'], ...rows]) : 'The queue is empty.',
  );
}

export async function next(session: Session, _names: string[], options: { by?: string }): Promise<undefined> {
  const site = await backlogOf(session).claim(options.by ?? `${userInfo().username}@${hostname()}`);
  session.result(site ? plain(site) : null, site ? describe(site) : 'No site is waiting.');
}

const changeTo =
  (change: Partial<BacklogSite>) =>
  async (session: Session, [which = '']: string[], options: { note?: string }): Promise<undefined> => {
    const site = await backlogOf(session).change(which, { ...change, error: options.note });
    session.result(plain(site), describe(site));
  };

export const complete = changeTo({ state: 'completed' });
export const fail = changeTo({ state: 'failed' });
export const retry = changeTo({ state: 'pending', claimedBy: undefined });
export const remove = changeTo({ state: 'removed' });
