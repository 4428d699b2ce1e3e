// Parquet exports, with typed columns. Rows are written a group at a time, so memory holds only one group.

import { ByteWriter, ParquetWriter, schemaFromColumnData } from 'hyparquet-writer';
import type { Exporter } from '../../spider/code.ts';
import { instantOf } from '../../support/times.ts';
import { type Item, own } from '../../support/values.ts';
import type { Columns } from '../columns.ts';
import { cellText } from '../shape.ts';

const GROUP_ROWS = 10_000;
const TYPES = {
  integer: 'INT64',
  number: 'DOUBLE',
  boolean: 'BOOLEAN',
  string: 'STRING',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  object: 'JSON',
  mixed: 'STRING',
} as const;

function toColumn(value: unknown, type: string, join: string | undefined): unknown {
  if (value == null) return null;
  if (type === 'INT64') return BigInt(value as number);
  if (type === 'DATE') return new Date(value as string);
  if (type === 'TIMESTAMP') return new Date(instantOf(value as string));
  return type === 'STRING' ? cellText(value, join) : value;
}

/** A column of mixed types is text, which holds any of them. */
export function parquet(columns: Columns): Exporter {
  // Readers refuse a file with no column.
  const typed = (columns.size > 0 ? [...columns] : [['url', undefined] as const]).map(([name, type]) => ({
    name,
    type: TYPES[type ?? 'string'],
  }));
  const dates = typed
    .filter(({ type }) => type === 'DATE')
    .map(({ name }) => [name, { name, type: 'INT32', converted_type: 'DATE', repetition_type: 'OPTIONAL' }]);
  const bytes = new ByteWriter();
  const writer = new ParquetWriter({
    writer: bytes,
    schema: schemaFromColumnData({
      columnData: typed.map(({ name, type }) => ({ name, type: type === 'DATE' ? undefined : type, data: [] })),
      schemaOverrides: Object.assign(Object.create(null), Object.fromEntries(dates)),
    }),
  });
  const group: Item[] = [];

  const take = (): Uint8Array => {
    const written = Buffer.from(bytes.buffer.slice(0, bytes.index));
    bytes.index = 0;
    return written;
  };
  const writeGroup = async (join: string | undefined): Promise<void> => {
    const items = group.splice(0);
    const columnData = typed.map(({ name, type }) => ({
      name,
      data: items.map((item) => toColumn(own(item, name), type, join)),
    }));
    if (items.length > 0) await writer.write({ columnData, rowGroupSize: GROUP_ROWS });
  };

  return {
    async item(item, { feed }) {
      if (group.push(item) < GROUP_ROWS) return undefined;
      await writeGroup(feed.join);
      return take();
    },
    async finish({ feed }) {
      await writeGroup(feed.join);
      await writer.finish();
      return take();
    },
  };
}
