// The rows of a file of params. They are stored beside the config, which has to stay small.

import type { SpiderConfig } from '../spider/schema.ts';
import { mapFiles } from '../spider/starts.ts';
import { LedgerDamage } from '../support/errors.ts';
import { digest } from '../support/values.ts';
import type { Backend, Stored, Table } from './ports.ts';
import { getOne, putOne } from './tables.ts';

/** Up to three bytes each, and some are escaped again, in a DynamoDB item of 400 KB. */
const PIECE_CHARACTERS = 60_000;

type Piece = Stored & { text: string; count: number };

const tableOf = (backend: Pick<Backend, 'table'>): Table<Piece> => backend.table('params');

export function storeParamRows(backend: Pick<Backend, 'table'>, config: SpiderConfig): Promise<SpiderConfig> {
  return mapFiles(config, async (param) => {
    const { rows = [] } = param;
    if (param.id) return param;
    const table = tableOf(backend);
    const text = JSON.stringify(rows);
    const id = digest(text);
    const count = Math.ceil(text.length / PIECE_CHARACTERS);
    // The first piece is written last, so where it is, all are.
    for (let n = (await getOne(table, `${id}/0`)) ? -1 : count - 1; n >= 0; n--) {
      const piece = text.slice(n * PIECE_CHARACTERS, (n + 1) * PIECE_CHARACTERS);
      await putOne(table, { key: `${id}/${n}`, rev: 0, text: piece, count });
    }
    return { ...param, id, count: rows.length, rows: rows.slice(0, 1) };
  });
}

export function loadParamRows(backend: Pick<Backend, 'table'>, config: SpiderConfig): Promise<SpiderConfig> {
  return mapFiles(config, async ({ id, count: _count, ...param }) => {
    if (!id) return param;
    let text = '';
    for (let n = 0, count = 1; n < count; n++) {
      const piece = await getOne(tableOf(backend), `${id}/${n}`);
      if (!piece) throw new LedgerDamage(`The ledger is damaged: the stored rows of ${param.file} are missing.`);
      [text, count] = [text + piece.text, piece.count];
    }
    return { ...param, rows: JSON.parse(text) as unknown[] };
  });
}
