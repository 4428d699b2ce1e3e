// `windrow spiders …`: imports, lists, shows and deletes the configs that are stored in the catalog.

import { deleteStored, storeSpiders } from '../../functions/app/catalog.ts';
import { localNames } from '../../functions/config/load.ts';
import { formatTable } from '../../functions/support/columns.ts';
import type { Session } from '../session.ts';

export async function importSpiders(session: Session, files: string[]): Promise<undefined> {
  const names = await storeSpiders(session, files);
  session.result(
    names,
    `Stored ${names.join(', ')} in project ${session.options.project}. A stored spider is used before a file of the same name.`,
  );
}

export async function listSpiders(session: Session): Promise<undefined> {
  const stored = (await session.catalog().list()).map(({ name, allowed_domains }) => ({ name, allowed_domains }));
  const files = session.place.isRemote
    ? []
    : localNames().filter((name) => !stored.some((spider) => spider.name === name));
  const rows = stored.map(({ name, allowed_domains }) => [name, allowed_domains.join(', ')]);
  const text = [
    stored.length > 0
      ? formatTable([['Stored', 'Domains'], ...rows])
      : `No spider is stored in project ${session.options.project}.`,
    ...(files.length > 0 ? [`In spiders/ or bundled: ${files.join(', ')}`] : []),
  ];
  session.result(stored, text.join('\n'));
}

export async function showSpider(session: Session, [name = '']: string[]): Promise<undefined> {
  const { config } = await session.spider(name);
  session.result(config, JSON.stringify(config, null, 2));
}

export async function deleteSpider(session: Session, [name = '']: string[]): Promise<undefined> {
  await deleteStored(session, name);
  session.result(
    { deleted: name },
    `Deleted ${name}. Its listings are kept: ${session.hint(`export ${name} -o ${name}.csv`)}`,
  );
}
